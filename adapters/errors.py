"""Failures that the user can mend."""


class UserError(ValueError):
    """Its message names the cause and the fix, holds no secret, and is shown without a traceback."""
