"""The `Tracks` type, and how rows of positions are sorted into one, in memory or on disk."""
