"""Clean the tracks, and measure each individual's speed, heading and local polarization χ in each frame."""
