"""The compiled steps behind `Simulation`. `stepping` puts the other modules together."""
