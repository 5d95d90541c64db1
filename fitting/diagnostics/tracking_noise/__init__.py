"""Measure the position noise (`level`), correct γ for it (`correction`), and warn of it (`assess`)."""
