from .fit import fit_gamma as fit_gamma
from .report.sweep.folder import write_sweep as write_sweep
from .result import Result as Result
from .result import load_result as load_result
