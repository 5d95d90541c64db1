from .api import compare as compare
from .overrides import check_overrides as check_overrides
from .run import run_comparison as run_comparison
