"""A run's name, which says each thing once."""

from collections.abc import Mapping, Sequence

from seizure_exp.core.overrides import key_of

_UNSAID = ("cache_dir", "cache_limit_gb", "fresh")


def run_name(choices: Mapping[str, str], overrides: Sequence[str], swept: Sequence[str]) -> str:
    """What the sweep varies first, since MLflow cuts names short; then data, method and the rest.

    >>> choices = {"dataset": "bonn", "encoder": "cwt", "model": "cnn"}
    >>> run_name(choices, ["dataset=bonn", "encoder=cwt", "seed=1"], [])
    'bonn cwt+cnn seed=1'
    >>> run_name(choices, ["dataset=bonn", "encoder=cwt", "seed=1"], ["encoder=cwt", "seed=1"])
    'cwt seed=1: bonn cnn'
    """
    varied, typed = _by_key(swept), _by_key(overrides)
    recipe = [group for group in ("experiment", "method") if group in choices][:1]
    recipe = recipe or ["encoder", "model"]

    def chosen(groups: Sequence[str]) -> str:
        return "+".join(choices[g] for g in groups if g in choices and g not in varied)

    said = {"dataset", *recipe, *varied, *_UNSAID}
    rest = [
        override
        for key, override in typed.items()
        if key not in said and not key.endswith(".root") and not key.startswith("tracking.")
    ]
    # A choice's name speaks for itself; a number does not.
    lead = " ".join(choices.get(key, override) for key, override in varied.items())
    tail = " ".join(filter(None, [chosen(["dataset"]), chosen(recipe), *rest]))
    return ": ".join(filter(None, [lead, tail]))


def _by_key(overrides: Sequence[str]) -> dict[str, str]:
    return {key_of(override): override for override in overrides}
