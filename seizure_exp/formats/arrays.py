"""Plain arrays: in memory, or from .txt, .csv, .npy and .mat files."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from seizure_exp.core.digests import digest_bytes
from seizure_exp.errors import UserError
from seizure_exp.formats.source import (
    MAX_CHANNELS,
    Channel,
    Source,
    microvolts_per,
    require_finite,
)
from seizure_exp.formats.text import read_text, require_loadable
from seizure_exp.formats.text_signals import parse_signal

ARRAY_SUFFIXES = (".txt", ".csv", ".npy", ".mat")
_KEPT_VALUES = 2**17  # a larger file is read again when needed, so that a corpus fits in memory
_TIME = re.compile(r"(t|times?|seconds)(\b|_)", re.IGNORECASE)
_MAT_RATES = ("fs", "sfreq", "srate", "sampling_rate")
Loaded = tuple[np.ndarray, list[str] | None, float | None]  # samples, names, rate


class ArraySource(Source):
    """`data` is `[channel, sample]`. Channels without `labels` are CH1, CH2..."""

    def __init__(
        self,
        data: np.ndarray,
        sfreq: float,
        labels: Sequence[str] | None = None,
        unit: str = "uV",
        reload: Callable[[], np.ndarray] | None = None,
    ) -> None:
        labels = list(labels or (f"CH{index + 1}" for index in range(len(data))))
        if data.ndim != 2 or len(labels) != len(data) or not 0 < len(data) <= MAX_CHANNELS:
            raise UserError(
                f"expected [channel, sample] with at most {MAX_CHANNELS} channels and a label "
                f"for each, but got shape {data.shape}"
            )
        require_finite(data, labels, sfreq)
        self.channels = [_channel(label, sfreq, unit) for label in labels]
        self.stretches = [(0.0, data.shape[1] / sfreq)]
        self.digest = digest_bytes([repr(self.channels).encode(), data.astype(float).tobytes()])
        self._load = reload if reload and data.size > _KEPT_VALUES else lambda: data

    def read(self, picks: Sequence[int], stretch: int, start: int, stop: int) -> np.ndarray:
        return self._load()[list(picks), start:stop].astype(np.float64)


def _channel(label: str, sfreq: float, unit: str) -> Channel:
    """A unit in the label, as in `C3 (mV)`, wins."""
    stated = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", label)
    if stated and microvolts_per(stated[2]):
        return Channel(stated[1], sfreq, stated[2])
    return Channel(label, sfreq, unit)


def open_array(path: Path, sfreq: float | None, unit: str) -> ArraySource:
    modified = path.stat().st_mtime_ns
    data, labels, stored_sfreq = _load(path, modified)
    sfreq = stored_sfreq or sfreq
    if sfreq is None:
        raise UserError(
            "a plain array does not say its sampling rate. Set dataset.sfreq (predict: --sfreq)"
        )
    for label, values in zip(labels or [], data, strict=False):
        if _TIME.match(label):
            _require_rate(float(np.mean(np.diff(values))), sfreq)
    return ArraySource(data, sfreq, labels, unit, reload=lambda: _load(path, modified)[0])


def _require_rate(step: float, sfreq: float) -> None:
    """A time column may count seconds, milliseconds or samples."""
    if not any(math.isclose(step, fit, rel_tol=0.02) for fit in (1 / sfreq, 1000 / sfreq, 1)):
        raise UserError(
            f"its time column advances by {step:.6g} a line, which does not fit {sfreq:g} Hz. "
            "Correct dataset.sfreq (predict: --sfreq), or remove the column"
        )


@functools.lru_cache(maxsize=2)
def _load(path: Path, modified: int) -> Loaded:
    reader = {".npy": _load_npy, ".mat": _load_mat}.get(path.suffix.lower(), _load_text)
    data, labels, sfreq = reader(path)
    data = np.atleast_2d(np.squeeze(data))
    if data.ndim != 2 or data.size < 2 or data.dtype.kind not in "iuf":
        raise UserError(
            f"it holds {data.dtype} values of shape {data.shape}. "
            "Save real numbers with one axis for time and at most one for channels"
        )
    in_columns = data.shape[1] == len(labels) if labels else data.shape[0] > data.shape[1]
    return (data.T if in_columns else data), labels, sfreq


def _load_text(path: Path) -> Loaded:
    return (*parse_signal(read_text(path)), None)


def _load_npy(path: Path) -> Loaded:
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError) as error:
        raise UserError(f"NumPy cannot read it ({error}). Save one numeric array") from None
    require_loadable(data.nbytes, path.name)
    return data, None, None


def _load_mat(path: Path) -> Loaded:
    from scipy.io import loadmat, whosmat

    try:
        require_loadable(sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)), path.name)
        content = loadmat(path)
    except UserError:
        raise
    except Exception as error:  # SciPy raises every kind of error on a damaged file
        raise UserError(f"SciPy cannot read it ({error}). Save it with MATLAB's -v7") from None
    numeric = {
        name: value
        for name, value in content.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    }
    signals = [name for name, value in numeric.items() if value.size > 1]
    if len(signals) != 1:
        raise UserError(
            f"it holds {len(signals)} numeric arrays ({', '.join(signals)}). Save the EEG alone"
        )
    rates = [v.item() for name, v in numeric.items() if name.lower() in _MAT_RATES and v.size == 1]
    return numeric[signals[0]], None, float(rates[0]) if rates and rates[0] > 0 else None
