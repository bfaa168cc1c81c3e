"""Windows of EEG `[batch, channel, time]` -> `[batch, channel, component, height, width]`."""

import importlib
from typing import Any

# Imported on first use, so that a run does not pay for the libraries of encoders it leaves out.
_MODULES = {
    "Encoder": "encoder",
    "FuzzyRecurrencePlot": "frp",
    "GramianAngularField": "gaf",
    "HilbertHuangFeatures": "hht_features",
    "HvdScalogram": "hvd_cwt",
    "LogSpectra": "log_spectra",
    "MarkovTransitionField": "mtf",
    "PhaseCoherence": "phase_coherence",
    "RawSignal": "raw",
    "RecurrencePlot": "rp",
    "RichFeatures": "rich_features",
    "Scalogram": "cwt",
    "SimpleFeatures": "simple_features",
    "Spectrogram": "stft",
    "Views": "views",
    "as_transformer": "transformer",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
