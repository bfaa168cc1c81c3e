"""A recording with its events, and its signal in a montage at a common rate."""

import contextlib
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from seizure_exp.channels.leads import Lead, leads_of
from seizure_exp.channels.montage import Montage, Terms, require_terms
from seizure_exp.channels.own import montage_for
from seizure_exp.channels.saved_names import leads_as_saved
from seizure_exp.errors import UserError
from seizure_exp.formats.source import Source, microvolts_per
from seizure_exp.labels.events import Event

PLAUSIBLE_UV = (1.0, 2000.0)
MOST_RESAMPLING = 2000  # the filter's length grows with the ratio of the rates


@dataclass(frozen=True)
class Recording:
    id: str  # the path below the dataset's root
    source: Source
    events: tuple[Event, ...] = ()
    patient: str | None = None
    part: str | None = None  # of the corpus's official split: train, dev or eval
    site: str | None = None  # the hospital or corpus, where a run has several


class Signal:
    """A source seen through a montage, in microvolts at `sfreq`.

    With None for `sfreq`, it has the rate of the fastest channel that the montage needs.
    """

    def __init__(
        self, source: Source, montage: Montage, sfreq: float | None, unit: str | None = None
    ) -> None:
        leads = leads_of(source.channels)
        montage = montage_for(montage, leads)
        self.source, self.montage = source, montage
        terms = _terms(montage, leads, source)
        self.picks = sorted({pick for row in terms for pick in row})  # the stored channels used
        used = [source.channels[pick] for pick in self.picks]
        scales = [microvolts_per(channel.unit or unit or "") for channel in used]
        if None in scales:
            raise UserError(
                f"channel {used[scales.index(None)].label} has no unit. "
                "Set dataset.unit (predict: --unit) to uV, mV, nV or V"
            )
        mix = np.array([[row.get(pick, 0.0) for pick in self.picks] for row in terms]) * scales
        if montage.average:
            mix -= mix.mean(axis=0)
        self.stored_rates = sorted({channel.sfreq for channel in used})
        self.stored_sfreq = self.stored_rates[-1]
        self.sfreq = sfreq or self.stored_sfreq
        self._parts = []
        for rate in self.stored_rates:
            columns = [index for index, channel in enumerate(used) if channel.sfreq == rate]
            picks = [self.picks[index] for index in columns]
            self._parts.append(_OneRate(source, picks, mix[:, columns], self.sfreq))
        self.lengths = [min(row) for row in zip(*(p.lengths for p in self._parts), strict=True)]
        source.check(self.picks)

    def read(self, stretch: int, start: int, stop: int) -> np.ndarray:
        """`[channel, sample]`; samples count from the stretch's start at `self.sfreq`."""
        first, *others = (part.read(stretch, start, stop) for part in self._parts)
        return sum(others, first)

    def opening(self, seconds: float) -> np.ndarray:
        """The first `seconds` of the first stretch that has any length to speak of."""
        stretch = next((i for i, length in enumerate(self.lengths) if length >= self.sfreq), None)
        stretch = int(np.argmax(self.lengths)) if stretch is None else stretch
        return self.read(stretch, 0, min(self.lengths[stretch], round(seconds * self.sfreq)))

    def amplitude_uv(self) -> float:
        """The median channel's standard deviation in the first minute."""
        return float(np.median(self.opening(60).std(axis=1)))


class _OneRate:
    """What the stored channels of one rate add to a signal. `mix` is `[channel, pick]`."""

    def __init__(self, source: Source, picks: list[int], mix: np.ndarray, sfreq: float) -> None:
        self._source, self._picks, self._mix = source, picks, mix
        rate = source.channels[picks[0]].sfreq
        self._ratio = Fraction(sfreq / rate).limit_denominator(2000)
        if not 1 / MOST_RESAMPLING <= self._ratio <= MOST_RESAMPLING:
            raise UserError(
                f"channel {source.channels[picks[0]].label} has {rate:g} Hz, too far from "
                f"{sfreq:g} Hz to be resampled. Leave it out with dataset.montage"
            )
        self._stored_lengths = [round((b - a) * rate) for a, b in source.stretches]
        self.lengths = [math.ceil(length * self._ratio) for length in self._stored_lengths]

    def read(self, stretch: int, start: int, stop: int) -> np.ndarray:
        if self._ratio == 1:
            return self._stored(stretch, start, stop)
        from scipy.signal import resample_poly

        up, down = self._ratio.numerator, self._ratio.denominator
        # Whole periods of the ratio, beyond the filter's reach, give the same samples for any cut.
        margin = math.ceil(12 * max(1, up / down))
        first, last = max(0, (start - margin) // up), -(-(stop + margin) // up)
        stored = self._stored(
            stretch, first * down, min(last * down, self._stored_lengths[stretch])
        )
        # The filter's phases differ slightly in gain, which would turn an offset into a ripple.
        offset = stored.mean(axis=1, keepdims=True)
        resampled = resample_poly(stored - offset, up, down, axis=1, padtype="edge") + offset
        return resampled[:, start - first * up : stop - first * up]

    def _stored(self, stretch: int, start: int, stop: int) -> np.ndarray:
        stored = self._source.read(self._picks, stretch, start, stop)
        # Row by row: a matrix product would wake BLAS threads that then compete with torch's.
        mixed = np.zeros((len(self._mix), stored.shape[1]))
        for row, column in zip(*np.nonzero(self._mix), strict=True):
            mixed[row] += self._mix[row, column] * stored[column]
        return mixed


def _terms(montage: Montage, leads: list[Lead], source: Source) -> list[Terms]:
    try:
        return require_terms(montage, leads)
    except UserError:
        with contextlib.suppress(UserError):
            if montage.channels:
                return require_terms(montage, leads_as_saved(source.channels))
        raise
