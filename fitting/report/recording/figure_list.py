# TRANSITIONAL: use fitting.report.recording.by_name
from .by_name import figure_names as figure_names
from .by_name import plot_named as plot_named
