"""The one exception that bad input raises."""


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause and what mends it."""
