"""The ``mvalib`` command. Each subcommand parses its flags and makes one library call."""

from ._app import main

__all__ = ["main"]
