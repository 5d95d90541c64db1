from .parameters import Parameters as Parameters
from .simulation import Simulation as Simulation
from .simulation import simulate as simulate
