"""The arguments that `cross_validate`, `sweep` and `evaluate` share."""

from collections.abc import Sequence
from typing import Any

from seizure_exp.datasets.in_memory import gather
from seizure_exp.errors import UserError


def require_strings(overrides: Sequence[Any]) -> None:
    """Refuse a list or a dict among the overrides."""
    if odd := [override for override in overrides if not isinstance(override, str)]:
        raise UserError(f"Give each override as a string of its own, but got {odd[0]!r:.60}.")


def given_data(
    recordings: Any, labels: Any, patients: Any, sfreq: float | None, channels: Sequence[str] | None
) -> dict[str, Any] | None:
    """Return the settings of `InMemory` for these recordings, or None if the data is on disk."""
    if recordings is not None:
        return {
            "given": gather(recordings, labels, patients),
            "array_sfreq": sfreq,
            "array_channels": None if channels is None else list(channels),
        }
    if any(value is not None for value in (labels, patients, sfreq, channels)):
        raise UserError("labels=, patients=, sfreq= and channels= describe recordings=. Give it.")
    return None
