"""The run's model as an MLflow `python_function` model, without pickle."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seizure_exp import __version__, load_run


@contextmanager
def exported(model_folder: Path) -> Iterator[Path]:
    """A temporary MLflow model that holds a copy of `model_folder`."""
    import mlflow.pyfunc

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "exported")
        mlflow.pyfunc.save_model(
            str(path),
            loader_module=__name__,
            data_path=str(model_folder),
            pip_requirements=[f"seizure-exp>={__version__}"],
            model_config={"allow_code": False},
        )
        yield path


class WindowLabeller:
    def __init__(self, folder: str, allow_code: bool) -> None:
        self.predictor = load_run(folder, allow_code=allow_code)

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """A path, an `mne.io.Raw`, a list of them or a frame of paths -> a row per window."""
        if isinstance(model_input, pd.DataFrame):
            model_input = model_input["path"] if "path" in model_input else model_input.iloc[:, 0]
        many = isinstance(model_input, list | tuple | np.ndarray | pd.Series)
        tables = [
            self.predictor.predict(recording).windows.assign(recording=str(recording))
            for recording in (model_input if many else [model_input])
        ]
        return pd.concat(tables, ignore_index=True)


def _load_pyfunc(data_path: str, model_config: Mapping[str, Any] | None = None) -> WindowLabeller:
    """MLflow calls this by name, in stored models too."""
    return WindowLabeller(data_path, bool((model_config or {}).get("allow_code")))
