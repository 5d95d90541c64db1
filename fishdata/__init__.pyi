from .errors import FitGammaError as FitGammaError
from .errors import InputError as InputError
from .errors import InsufficientDataError as InsufficientDataError
from .notices import Notice as Notice
from .readers import read_tracks as read_tracks
from .tables import measure as measure
from .tracks import Tracks as Tracks
