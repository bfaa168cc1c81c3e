"""EEG seizure detection and seizure-type classification. A research tool, not a medical device."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seizure_exp.prediction.predictor import Predictor

__version__ = "0.1.0"


def load_run(run: str | Path, *, allow_code: bool = False, device: str = "auto") -> Predictor:
    """Open a run folder or `runs:/ID`, ready to `.predict(path_or_raw)`.

    `allow_code` permits importing encoders and models from outside this package.
    """
    # Imported here so that `--help` does not wait for torch.
    from seizure_exp.prediction.predictor import Predictor

    return Predictor(run, allow_code=allow_code, device=device)
