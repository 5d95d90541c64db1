"""The numerical study of Mishra et al., run again: its plan, and its claims tested against the runs."""
