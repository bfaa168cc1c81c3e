"""Zero-phase band and notch filters."""

import functools
import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from seizure_exp.core.components import Component
from seizure_exp.errors import UserError

NOTCH_QUALITY = 30


class Band(Component):
    """A Butterworth filter between `low` and `high` Hz; None leaves that side open."""

    low: PositiveFloat | None = None
    high: PositiveFloat | None = None
    order: Annotated[int, Field(ge=1, le=12)] = 5

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.low and self.high and self.low >= self.high:
            raise ValueError(f"band.low={self.low:g} must be below band.high={self.high:g}")
        return self

    def check(self, sfreq: float, notch_hz: float | None = None) -> None:
        """Raise a `UserError` if data at `sfreq` Hz cannot be filtered in this way."""
        edges = {"band.high": self.high, "band.low": self.low, "dataset.notch_hz": notch_hz}
        for key, hz in edges.items():
            if hz and hz >= sfreq / 2:
                raise UserError(
                    f"{key}={hz:g} Hz is not below the Nyquist frequency of data sampled at "
                    f"{sfreq:g} Hz. Choose a value under {sfreq / 2:g} Hz."
                )


class Rhythms(Band):
    """A band whose windows are divided at `edges` Hz, each rhythm becoming a component.

    >>> [(band.low, band.high) for band in Rhythms(low=1, high=30, edges=(8,)).bands]
    [(1.0, 8.0), (8.0, 30.0)]
    """

    edges: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = (4, 8, 12, 30)

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        limits = [self.low or 0, *self.edges, self.high or math.inf]
        if any(lower >= upper for lower, upper in pairwise(limits)):
            raise ValueError(
                f"band.edges={list(self.edges)} must rise, and lie between band.low and band.high"
            )
        return self

    @property
    def bands(self) -> list[Band]:
        """The rhythms, the slowest first."""
        limits = pairwise([self.low, *self.edges, self.high])
        return [Band(low=low, high=high, order=self.order) for low, high in limits]

    def check(self, sfreq: float, notch_hz: float | None = None) -> None:
        """Raise a `UserError` if data at `sfreq` Hz cannot be filtered in this way."""
        super().check(sfreq, notch_hz)
        if self.edges[-1] >= sfreq / 2:
            raise UserError(
                f"band.edges: {self.edges[-1]:g} Hz is not below the Nyquist frequency of data "
                f"sampled at {sfreq:g} Hz. Choose values under {sfreq / 2:g} Hz."
            )


@functools.cache
def design(band: Band, sfreq: float, notch_hz: float | None = None) -> np.ndarray:
    """Second-order sections, `[section, 6]`; none if nothing is to be filtered."""
    from scipy import signal

    band.check(sfreq, notch_hz)
    sections = [np.empty((0, 6))]
    if band.low or band.high:
        kind = "bandpass" if band.low and band.high else "highpass" if band.low else "lowpass"
        edges = [band.low, band.high] if kind == "bandpass" else band.low or band.high
        sections.append(signal.butter(band.order, edges, kind, fs=sfreq, output="sos"))
    if notch_hz:
        sections.append(signal.tf2sos(*signal.iirnotch(notch_hz, NOTCH_QUALITY, fs=sfreq)))
    return np.vstack(sections)


def settling_samples(sections: np.ndarray) -> int:
    """How long the slowest pole takes to fall to 1e-4: the margin that a cut needs."""
    if not len(sections):
        return 0
    radius = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return math.ceil(math.log(1e-4) / math.log(max(radius, 0.5)))


def zero_phase(data: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """Filter forwards and backwards, with the ends mirrored."""
    if not len(sections):
        return data
    from scipy.signal import sosfiltfilt

    padding = min(data.shape[-1] - 1, settling_samples(sections) // 4)
    return sosfiltfilt(sections, data, padtype="even", padlen=padding)
