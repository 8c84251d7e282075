"""Velocity as a function of depth (Fowler 1985). The driver is public as `mvalib.inversion.analyze_rms`."""
