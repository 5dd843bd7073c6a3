"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file or an option was refused. The message names it, the cause and the fix."""
