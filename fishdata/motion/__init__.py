"""The geometry of tracks: how each individual moves, and who is near whom."""
