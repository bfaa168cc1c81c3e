"""Take the channels that `dataset.exclude_channels` names out of a dataset's recordings."""

import copy
import functools
import zlib
from collections.abc import Sequence
from dataclasses import replace

from seizure_exp.channels.names import cleaned, split_label
from seizure_exp.datasets.notes import some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.labels.rules import matches_any

_EXCLUDED = "named in dataset.exclude_channels"


def without_channels(recordings: list[Recording], patterns: Sequence[str]) -> list[Recording]:
    """Return the recordings with these channels out of every montage's reach."""
    if not patterns or not recordings:
        return recordings
    labels = dict.fromkeys(c.label for r in recordings for c in r.source.channels)
    if strangers := [p for p in patterns if not any(_fits(label, p) for label in labels)]:
        raise UserError(
            f"dataset.exclude_channels: no recording has the channel {strangers[0]}. "
            f"They have {some_of(list(labels), 40)}."
        )
    excluded = {label for label in labels if any(_fits(label, p) for p in patterns)}
    return [_without(recording, excluded) for recording in recordings]


@functools.lru_cache(maxsize=4096)
def _fits(label: str, pattern: str) -> bool:
    """Return whether a pattern names a channel, as T7 names `EEG T3-REF` and `T3-T5`."""
    is_electrode = split_label(pattern) == (split_label(label)[0], None)
    return is_electrode or any(matches_any(name, [pattern]) for name in (label, cleaned(label)))


def _without(recording: Recording, excluded: set[str]) -> Recording:
    source = copy.copy(recording.source)  # the original may be the caller's
    # A unit that is no voltage keeps a channel from being read.
    source.channels = [
        replace(channel, unit="excluded", kind=_EXCLUDED) if channel.label in excluded else channel
        for channel in source.channels
    ]
    source.stamp += zlib.crc32(repr(sorted(excluded)).encode())  # so that no older cache is used
    return replace(recording, source=source)
