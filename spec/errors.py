"""The one error that means "the request is wrong", as opposed to "the program is wrong"."""


class InputError(ValueError):
    """Input that cannot be used. The message names the value, the limit and the way out."""
