"""EEG seizure detection and seizure-type classification. A research tool, not a medical device."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from seizure_exp.core.version import __version__

if TYPE_CHECKING:
    from seizure_exp.api.run import Run

__all__ = ["__version__", "load_run"]


def load_run(run: str | Path, *, allow_code: bool = False, device: str = "auto") -> Run:
    """Open a run folder or `runs:/ID`, with `.metrics`, `.predictions`, `.folder` and `.predict`.

    `allow_code` permits importing encoders and models from outside this package.
    """
    # Imported here so that `--help` does not wait for torch.
    from seizure_exp.api.run import Run

    return Run(run, allow_code=allow_code, device=device)
