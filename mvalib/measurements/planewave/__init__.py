"""Residual moveout in plane-wave gathers along picked reflectors. `--method planewave` fits it."""
