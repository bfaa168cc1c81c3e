"""A finished run: its scores, its out-of-fold predictions and its models."""

import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from seizure_exp.errors import UserError
from seizure_exp.prediction.predictor import Predictor
from seizure_exp.run_folder import FinishedRun, read_run


class Run(Predictor):
    """A run folder or `runs:/ID`, ready to `.predict(...)`.

    `folder` is where its files are. For `runs:/ID` that is a copy, which lasts as long as this
    object does.
    """

    def __init__(self, run: str | Path, *, allow_code: bool = False, device: str = "auto") -> None:
        if str(run).startswith("runs:/"):
            from seizure_exp.reporting.mlflow_store import download_run

            self.folder = Path(tempfile.mkdtemp(prefix="seizure-exp-"))
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
            download_run(str(run).removeprefix("runs:/").strip("/").partition("/")[0], self.folder)
        else:
            self.folder = Path(run).expanduser().absolute()
        models = [f for f in (self.folder / "model", self.folder) if (f / "model.json").is_file()]
        if not models:
            raise UserError(
                f"{run} has no model/model.json. Give a finished run's folder, or runs:/ID."
            )
        super().__init__(models[0], allow_code=allow_code, device=device)

    @property
    def metrics(self) -> dict[str, Any]:
        """The content of `metrics.json`."""
        return self.results.metrics

    @property
    def predictions(self) -> pd.DataFrame:
        """`predictions.csv`: a row for each test window."""
        return self.results.predictions

    @cached_property
    def results(self) -> FinishedRun:
        """The run's tables. They are read on first use, as a model can be shared without them."""
        if not (self.folder / "metrics.json").is_file():
            raise UserError(f"{self.folder} holds a model but no scores. Open the run's folder.")
        try:
            return read_run(self.folder)
        except UserError as error:
            raise UserError(f"{self.folder}: {error}") from None

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"


def load_run(run: str | Path, *, allow_code: bool = False, device: str = "auto") -> Run:
    """Open a run folder or `runs:/ID`, with `.metrics`, `.predictions`, `.folder` and `.predict`.

    `allow_code` permits importing encoders and models from outside this package.
    """
    return Run(run, allow_code=allow_code, device=device)
