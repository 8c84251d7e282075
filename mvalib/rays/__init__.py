"""Cubic B-spline fields, and the one bent-ray tracer."""
