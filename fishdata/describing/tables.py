# TRANSITIONAL: use fishdata.describing.figures
from .figures import TABLES as TABLES
from .figures import table as table
