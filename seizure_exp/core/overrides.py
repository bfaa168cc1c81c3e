"""Read an override as Hydra's command line spells it."""


def key_of(override: str) -> str:
    """Return the key that an override sets, adds or removes.

    >>> key_of("+trainer.epochs=3"), key_of("~band")
    ('trainer.epochs', 'band')
    """
    return override.partition("=")[0].lstrip("+~")
