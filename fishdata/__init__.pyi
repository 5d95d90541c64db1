from .errors import FitGammaError as FitGammaError
from .errors import InputError as InputError
from .errors import InsufficientDataError as InsufficientDataError
from .notices import Notice as Notice
from .tracks import Tracks as Tracks
