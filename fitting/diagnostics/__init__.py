"""Check what the fitted γ is worth. Each module asks one question, and words its own warnings."""
