"""The earth that every method shares: its surface and water, its velocity, and the map from time to depth."""
