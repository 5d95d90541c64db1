"""Displays of results: pages, figures, tables and summaries in the terminal. They compute no result."""
