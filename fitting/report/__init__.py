"""Displays of results: figures, tables, pages and terminal summaries. Nothing here computes a result."""
