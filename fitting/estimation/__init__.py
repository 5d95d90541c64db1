"""Estimate γ, v_M and the speed gain, with their intervals, from measured samples."""
