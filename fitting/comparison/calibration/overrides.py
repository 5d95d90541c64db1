"""The former place of the check of options."""

# TRANSITIONAL: use fitting.comparison.selection.check_overrides
from fitting.comparison.selection import check_overrides as check_overrides
