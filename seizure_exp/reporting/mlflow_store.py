"""Find, create and read the MLflow store: `MLFLOW_TRACKING_URI`, or `mlflow.db` in this folder."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from seizure_exp.core.atomic import replacing
from seizure_exp.core.locks import machine_lock
from seizure_exp.errors import UserError

if TYPE_CHECKING:
    from mlflow import MlflowClient

MODEL_ARTIFACT = "model"
MODEL_DATA = "data/model"  # the run's model folder, below the MLflow model
_OPEN_AS_TRAINING = {"mlflow.experimentKind": "custom_model_development"}  # not as GenAI traces
_TABLES = ("run.json", "metrics.json", "predictions.csv")
_SQLITE = "sqlite:///"
DEFAULT_DATABASE = "mlflow.db"  # where a bare `mlflow ui` looks


def tracking_uri() -> str:
    """The store's address. That of a local database holds its absolute path."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{DEFAULT_DATABASE}"
    database = database_of(uri)
    return _uri_of(database) if database else uri


def shown(uri: str) -> str:
    """Without a password."""
    return re.sub(r"//[^/@]*@", "//", uri)


def require_reachable(uri: str) -> None:
    """Any HTTP answer will do; asking takes far less time than importing MLflow."""
    if not uri.startswith(("http://", "https://")):
        return
    import requests

    try:
        requests.get(f"{uri.rstrip('/')}/health", timeout=10)
    except requests.exceptions.SSLError:
        return  # it answered, and MLflow has its own certificate settings
    except requests.RequestException as error:
        raise UserError(
            f"The MLflow server at {shown(uri)} is unreachable ({type(error).__name__}). Start it, "
            "unset MLFLOW_TRACKING_URI to log in this folder, or set tracking.enabled=false."
        ) from None


def open_experiment(uri: str, name: str) -> tuple[MlflowClient, str]:
    """A client and the experiment's id. Jobs that start together create each thing once."""
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    database = database_of(uri)
    with machine_lock(uri):
        if database and not database.exists():
            _create_database(database)
        client = MlflowClient(uri)
        if client.get_experiment_by_name(name) is None:
            artifacts = _artifacts_beside(database) if database else None
            try:
                client.create_experiment(name, artifacts, _OPEN_AS_TRAINING)
            except MlflowException:  # a job on another machine may have been first
                if client.get_experiment_by_name(name) is None:
                    raise
    experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage != "active":
        raise UserError(
            f"The MLflow experiment {name!r} was deleted. Restore it, or set tracking.experiment."
        )
    return client, experiment.experiment_id


def download_run(run_id: str, folder: Path) -> None:
    """Put a run's model and tables in `folder`, laid out as in a run folder."""
    from mlflow.exceptions import MlflowException

    try:
        client = reading_client()
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            model = client.download_artifacts(run_id, f"{MODEL_ARTIFACT}/{MODEL_DATA}", scratch)
            shutil.move(model, folder / "model")
        for file in _TABLES:
            client.download_artifacts(run_id, file, str(folder))
    except (MlflowException, OSError) as error:
        raise UserError(
            f"runs:/{run_id} has no model in {shown(tracking_uri())} ({error}). "
            "Give the id of a finished parent run."
        ) from None


def download_experiment(name: str, scratch: Path) -> dict[str, str]:
    """Put each finished run's tables in a folder below `scratch`; return the others' errors."""
    client, failures, token = reading_client(), {}, None
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        valid = ", ".join(found.name for found in client.search_experiments())
        raise UserError(f"{name} is no MLflow experiment. Valid: {valid}.")
    while token != "":
        page = client.search_runs([experiment.experiment_id], "tags.role = 'run'", page_token=token)
        for run in page:
            run_id, label = run.info.run_id, f"{run.info.run_name} (runs:/{run.info.run_id})"
            if run.info.status == "FINISHED":
                (scratch / run_id).mkdir(parents=True, exist_ok=True)
                for file in _TABLES:
                    client.download_artifacts(run_id, file, str(scratch / run_id))
            else:
                failures[label] = run.data.tags.get("error") or run.info.status
        token = page.token or ""
    return failures


def reading_client() -> MlflowClient:
    """A client of the store, which must exist already."""
    uri = tracking_uri()
    database = database_of(uri)
    if database and not database.exists():
        raise UserError(
            f"There is no MLflow database at {database}. Work in the folder where the runs were "
            "made, or set MLFLOW_TRACKING_URI."
        )
    require_reachable(uri)
    from mlflow import MlflowClient

    return MlflowClient(uri)


def database_of(uri: str) -> Path | None:
    """The file of a plain SQLite address; None for a server, or an address with options."""
    if not uri.startswith(_SQLITE) or "?" in uri:
        return None
    return Path(unquote(uri.removeprefix(_SQLITE))).absolute()


def _uri_of(database: Path) -> str:
    """SQLAlchemy decodes the path, and takes what follows a question mark for options."""
    return _SQLITE + str(database).replace("%", "%25").replace("?", "%3F")


def _artifacts_beside(database: Path) -> str:
    return (database.parent / "mlruns").as_uri()


def _create_database(path: Path) -> None:
    """Under another name first: MLflow cannot open a database whose creation was cut short."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with replacing(path) as partial:
        store = SqlAlchemyStore(_uri_of(partial), _artifacts_beside(path))
        store.engine.dispose()  # Windows refuses to rename an open file
