"""Recordings that MNE reads (FIF, BrainVision, EEGLAB...) or already holds."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from seizure_exp.core.digests import digest_bytes
from seizure_exp.errors import UserError
from seizure_exp.formats.source import MAX_CHANNELS, Channel, Source, require_finite
from seizure_exp.labels.events import Event, canonical_label

_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_CUTS = ("boundary", "bad boundary", "edge boundary", "new segment/", "bad_acq_skip")


class MneSource(Source):
    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self._raw = raw
        self._sfreq = float(raw.info["sfreq"])
        if len(raw.ch_names) > MAX_CHANNELS:
            raise UserError(f"it has over {MAX_CHANNELS} channels. Export the EEG channels alone")
        self.channels = [
            Channel(name, self._sfreq, "V" if kind in _BRAIN_TYPES else kind)
            for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        self.marked_bad = list(raw.info["bads"])
        if measured := raw.info["meas_date"]:
            self.started_at = measured.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
        self._marks = [
            Event(mark["onset"] - raw.first_time, mark["duration"], str(mark["description"]))
            for mark in raw.annotations
        ]
        self.stretches = self._between_cuts()
        self.digest = digest_bytes(self._checked_chunks())

    @classmethod
    def open(cls, path: Path) -> "MneSource":
        try:
            return cls(mne.io.read_raw(path, verbose="error"))
        except UserError:
            raise
        except Exception as error:  # MNE's readers raise every kind of error on a damaged file
            raise UserError(f"MNE cannot read it ({error}). Export it again, as EDF") from error

    def read(self, picks: Sequence[int], stretch: int, start: int, stop: int) -> np.ndarray:
        origin = round(self.stretches[stretch][0] * self._sfreq)
        return self._raw.get_data(list(picks), origin + start, origin + stop, verbose="error")

    def annotations(self) -> list[Event]:
        return [
            Event(mark.onset, mark.duration, canonical_label(mark.label.removeprefix("Comment/")))
            for mark in self._marks
            if mark.label.lower() not in _CUTS
        ]

    def _between_cuts(self) -> list[tuple[float, float]]:
        total = int(self._raw.n_times)
        skips = [
            (round(mark.onset * self._sfreq), round(mark.end * self._sfreq))
            for mark in self._marks
            if mark.label.lower() == "bad_acq_skip"
        ]
        cuts = {round(m.onset * self._sfreq) for m in self._marks if m.label.lower() in _CUTS}
        edges = sorted(e for e in {0, total, *cuts, *(end for _, end in skips)} if 0 <= e <= total)
        return [
            (start / self._sfreq, stop / self._sfreq)
            for start, stop in pairwise(edges)
            if not any(first <= start < last for first, last in skips)
        ]

    def _checked_chunks(self) -> Iterator[bytes]:
        """These formats can hold NaN, and keep samples in side files, so read them through."""
        picks = [i for i, channel in enumerate(self.channels) if channel.unit == "V"]
        if not picks:
            raise UserError("none of its channels has the type EEG. Set the types and save again")
        labels = [self.channels[i].label for i in picks]
        yield repr((labels, self._sfreq, self.stretches)).encode()
        step = 2**21 // len(picks)
        for start in range(0, self._raw.n_times, step):
            chunk = self._raw.get_data(picks, start, start + step, verbose="error")
            require_finite(chunk, labels, self._sfreq, start)
            yield chunk.tobytes()
