# TRANSITIONAL: use fitting.report.recording.by_name
from .by_name import table as table
