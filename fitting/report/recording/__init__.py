"""The report of one recording: its page, figures, tables, paragraphs and summary in the terminal."""
