"""Displays of a study: its page, figures, tables and terminal summary."""
