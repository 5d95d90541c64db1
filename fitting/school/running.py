"""The former home of `simulate_school`."""

# TRANSITIONAL: use fitting.school.learn.simulate_school
from .learn import simulate_school

__all__ = ["simulate_school"]
