"""The error that means "fix your input", as opposed to a bug."""


class UserError(ValueError):
    """A mistake in the settings or the data, as opposed to a bug.

    Its message names the key or file, the cause and the fix. It is a `ValueError`.

    Examples
    --------
    >>> from seizure_exp import load_run
    >>> try:
    ...     load_run("nowhere")
    ... except UserError as error:
    ...     print(error)
    nowhere has no model/model.json. Give a finished run's folder, or runs:/ID.
    """
