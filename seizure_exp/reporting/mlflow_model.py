"""The run's model as an MLflow `python_function` model, without pickle."""

import json
import platform
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seizure_exp.core.atomic import write_json, write_text
from seizure_exp.core.extras import extras_needed
from seizure_exp.prediction.predictor import Predictor
from seizure_exp.reporting.mlflow_store import MODEL_DATA
from seizure_exp.reporting.mlflow_wheel import write_wheel

_PINNED = ("mlflow", "torch")


@contextmanager
def model_description(model: Path) -> Iterator[Path]:
    """A temporary folder with `MLmodel`, the environment files and this package's wheel.

    Written directly, because importing `mlflow.pyfunc` to do it adds seconds to every run.
    """
    extras = extras_needed(json.loads((model / "model.json").read_bytes())["recipe"])
    python = platform.python_version()
    flavor = {
        "loader_module": __name__,
        "data": MODEL_DATA,
        "python_version": python,
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
        "config": {"allow_code": False},
    }
    with tempfile.TemporaryDirectory() as scratch:
        wheel = write_wheel(Path(scratch, "wheels"))
        # MLflow runs the installer in the model's folder.
        requirements = [f"wheels/{wheel.name}", *_installed([*_PINNED, *extras])]
        files = {  # JSON is YAML
            "MLmodel": {
                "flavors": {"python_function": flavor},
                "mlflow_version": version("mlflow"),
            },
            "conda.yaml": {"dependencies": [f"python={python}", "pip", {"pip": requirements}]},
            "python_env.yaml": {"python": python, "dependencies": ["-r requirements.txt"]},
        }
        for name, content in files.items():
            write_json(Path(scratch, name), content)
        write_text(Path(scratch, "requirements.txt"), "\n".join(requirements) + "\n")
        yield Path(scratch)


def _installed(packages: Iterable[str]) -> list[str]:
    """Pins of these packages, without a build's suffix such as +cu126, which PyPI lacks."""
    return [f"{package}=={version(package).partition('+')[0]}" for package in packages]


class WindowLabeller:
    def __init__(self, folder: str, allow_code: bool) -> None:
        self.predictor = Predictor(Path(folder), allow_code=allow_code)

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
