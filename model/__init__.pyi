from .parameters import Parameters as Parameters
from .runs import Run as Run
from .simulation import Simulation as Simulation
from .simulation import simulate as simulate
from .sweeps import Sweep as Sweep
from .sweeps import sweep as sweep
