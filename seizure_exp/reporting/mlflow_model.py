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
from seizure_exp.core.version import __version__
from seizure_exp.errors import UserError
from seizure_exp.prediction.predictor import Predictor
from seizure_exp.reporting.mlflow_store import MODEL_DATA
from seizure_exp.reporting.mlflow_wheel import write_wheel

_PINNED = ("mlflow", "torch")
_MODEL_IN_IMAGE = "/opt/ml/model"  # where `mlflow models build-docker` copies the model


@contextmanager
def model_description(model: Path) -> Iterator[Path]:
    """Yield a temporary folder with `MLmodel`, the environment files and this package's wheel.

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
        description = {"flavors": {"python_function": flavor}, "mlflow_version": version("mlflow")}
        write_json(Path(scratch, "MLmodel"), description)  # JSON is YAML
        _write_environment(Path(scratch), python, _pins([*_PINNED, *extras]))
        yield Path(scratch)


def _write_environment(folder: Path, python: str, pins: list[str]) -> None:
    """Write our wheel, and the files from which pip, uv and conda install it with `pins`.

    An installer reads a wheel's path from its working folder, which in an image is not the
    model's. It reads `-r` and `--find-links` from the folder of the file that has them.
    """
    ours = f"seizure_exp=={write_wheel(folder / 'wheels')}"
    # With the local version here, MLflow would warn of a mismatch whenever it loads the model.
    write_text(folder / "wheels/install.txt", f"--find-links .\nseizure_exp=={__version__}\n")
    write_text(folder / "requirements.txt", "\n".join(["-r wheels/install.txt", *pins, ""]))
    virtualenv = {"python": python, "dependencies": ["-r requirements.txt", ours]}
    write_json(folder / "python_env.yaml", virtualenv)
    # In an image, MLflow copies conda's file out of the model's folder.
    for_pip = ["--find-links wheels", f"--find-links {_MODEL_IN_IMAGE}/wheels", ours, *pins]
    conda = {"dependencies": [f"python={python}", "pip", {"pip": for_pip}]}
    write_json(folder / "conda.yaml", conda)


def _pins(packages: Iterable[str]) -> list[str]:
    """Pin the installed versions, without a build's suffix such as +cu126, which PyPI lacks."""
    return [f"{package}=={version(package).partition('+')[0]}" for package in packages]


class WindowLabeller:
    """What MLflow loads: the models in a run's `model/` folder, which label whole recordings."""

    def __init__(self, folder: str, allow_code: bool) -> None:
        self.predictor = Predictor(Path(folder), allow_code=allow_code)

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Label each window of some recordings.

        Parameters
        ----------
        model_input : path, mne.io.Raw, list, dict or pandas.DataFrame
            One recording or a list of them. A table or a dictionary gives them under `path`.
        params : mapping or None
            MLflow passes this. It is not used.

        Returns
        -------
        pandas.DataFrame
            A row for each window, as in `Prediction.windows`, with the name of its `recording`.
        """
        recordings = _recordings_in(model_input)
        if not recordings:
            raise _refusal("There is no recording in the input. Give the paths of EEG files.")
        return pd.concat(map(self._label, recordings), ignore_index=True)

    def _label(self, recording: Any) -> pd.DataFrame:
        try:
            return self.predictor.predict(recording).windows.assign(recording=str(recording))
        except (UserError, OSError) as error:
            raise _refusal(f"{recording}: {error}") from error


def _recordings_in(given: Any) -> list[Any]:
    """List the recordings in any form that MLflow's scoring server makes of a request."""
    if isinstance(given, np.ndarray | pd.Series):
        given = given.tolist()
    if isinstance(given, pd.DataFrame):
        return _recordings_in(given["path"] if "path" in given else given.iloc[:, 0])
    if isinstance(given, Mapping) and ("path" in given or len(given) == 1):
        return _recordings_in(given["path"] if "path" in given else next(iter(given.values())))
    if isinstance(given, list | tuple):
        return [recording for item in given for recording in _recordings_in(item)]
    if given is None or isinstance(given, Mapping | int | float):
        raise _refusal(f"{given!r} is no recording. Give the paths of EEG files, as `path`.")
    return [given]


def _refusal(message: str) -> Exception:
    """Make a `UserError` whose words the scoring server passes on. It hides those of others."""
    from mlflow.exceptions import MlflowException

    class RefusedInput(MlflowException, UserError):
        pass

    return RefusedInput.invalid_parameter_value(message)


def _load_pyfunc(data_path: str, model_config: Mapping[str, Any] | None = None) -> WindowLabeller:
    """MLflow calls this by name, in stored models too."""
    return WindowLabeller(data_path, bool((model_config or {}).get("allow_code")))
