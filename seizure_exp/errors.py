"""The error that means "fix your input", as opposed to a bug."""


class UserError(ValueError):
    """A mistake in the settings or data. The message names the key or file, cause and fix."""
