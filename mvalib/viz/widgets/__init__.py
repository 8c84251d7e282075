"""Live figures for notebooks. Each function takes arrays and returns an `Explorer`."""

from ._base import Explorer

__all__ = ["Explorer"]
