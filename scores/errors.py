"""The one error that users are meant to see."""


class InputError(Exception):
    """Bad input. The message names the file or value, the cause and what to do; the exit status is 2."""
