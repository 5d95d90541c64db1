from .comparison.api import compare as compare
from .fit import fit_gamma as fit_gamma
from .report.document import write_report as write_report
from .report.sweep.folder import write_sweep as write_sweep
from .report.sweep.scenes import plot_snapshot as plot_snapshot
from .report.sweep.scenes import write_animation as write_animation
from .result import Result as Result
from .result import load_result as load_result
