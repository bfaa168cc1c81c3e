"""A recording with its events, and its signal in a montage at a common rate."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from seizure_exp.channels.leads import leads_of
from seizure_exp.channels.montage import Montage, require_terms
from seizure_exp.channels.own import montage_for
from seizure_exp.errors import UserError
from seizure_exp.formats.source import Source, microvolts_per
from seizure_exp.labels.events import Event

PLAUSIBLE_UV = (1.0, 2000.0)


@dataclass(frozen=True)
class Recording:
    id: str  # the path below the dataset's root
    source: Source
    events: tuple[Event, ...] = ()
    patient: str | None = None
    part: str | None = None  # of the corpus's official split: train, dev or eval
    site: str | None = None  # the hospital or corpus, where a run has several


class Signal:
    """A source seen through a montage, in microvolts at `sfreq` (None keeps its own rate)."""

    def __init__(
        self, source: Source, montage: Montage, sfreq: float | None, unit: str | None = None
    ) -> None:
        leads = leads_of(source.channels)
        montage = montage_for(montage, leads)
        self.source, self.montage = source, montage
        terms = require_terms(montage, leads)
        self._picks = sorted({pick for row in terms for pick in row})
        used = [source.channels[pick] for pick in self._picks]
        rates = sorted({channel.sfreq for channel in used})
        if len(rates) > 1:
            raise UserError(
                f"its EEG channels have different rates ({', '.join(f'{r:g}' for r in rates)} Hz). "
                "List channels of one rate in dataset.montage"
            )
        scales = [microvolts_per(channel.unit or unit or "") for channel in used]
        if None in scales:
            raise UserError(
                f"channel {used[scales.index(None)].label} has no unit. "
                "Set dataset.unit (predict: --unit) to uV, mV, nV or V"
            )
        self._mix = np.array([[row.get(p, 0.0) for p in self._picks] for row in terms]) * scales
        if montage.average:
            self._mix -= self._mix.mean(axis=0)
        self.stored_sfreq = rates[0]
        self.sfreq = sfreq or rates[0]
        self._ratio = Fraction(self.sfreq / self.stored_sfreq).limit_denominator(2000)
        self._stored_lengths = [round((b - a) * self.stored_sfreq) for a, b in source.stretches]
        self.lengths = [math.ceil(length * self._ratio) for length in self._stored_lengths]
        source.check(self._picks)

    def read(self, stretch: int, start: int, stop: int) -> np.ndarray:
        """`[channel, sample]`; samples count from the stretch's start at `self.sfreq`."""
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

    def opening(self, seconds: float) -> np.ndarray:
        return self.read(0, 0, min(self.lengths[0], round(seconds * self.sfreq)))

    def amplitude_uv(self) -> float:
        """The median channel's standard deviation in the first minute."""
        return float(np.median(self.opening(60).std(axis=1)))

    def _stored(self, stretch: int, start: int, stop: int) -> np.ndarray:
        stored = self.source.read(self._picks, stretch, start, stop)
        # Row by row: a matrix product would wake BLAS threads that then compete with torch's.
        mixed = np.zeros((len(self._mix), stored.shape[1]))
        for row, column in zip(*np.nonzero(self._mix), strict=True):
            mixed[row] += self._mix[row, column] * stored[column]
        return mixed
