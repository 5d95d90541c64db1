"""Plots, tables, snapshots and animations of the model's runs."""
