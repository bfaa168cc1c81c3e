"""Log a run to MLflow: a parent with the pooled results, and a child for each fold."""

from __future__ import annotations

import getpass
import json
import logging
import math
import os
import re
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from seizure_exp.core.digests import digest
from seizure_exp.core.settings import Invocation, TrackingSettings, flattened
from seizure_exp.errors import UserError
from seizure_exp.reporting.mlflow_store import (
    MODEL_ARTIFACT,
    MODEL_DATA,
    open_experiment,
    require_reachable,
    shown,
    tracking_uri,
)
from seizure_exp.reporting.mlflow_views import browsing_lines, param_key, save_view, sweep_tags
from seizure_exp.run_records import About, DataRecord, FoldScores, Metrics

log = logging.getLogger(__name__)

_SECTIONS = (
    "window",
    "recording",
    "seizure",
    "event",
    "validation",
    "validation_event",
    "majority_baseline",
    "calibration",
    "leakage",
)
_ARTIFACTS = (
    "predictions.csv",
    "validation.csv",
    "metrics.json",
    "run.json",
    "report.html",
    "stress.csv",
)


class Tracker:
    """A continued run finds its MLflow run again by its attempt, so nothing is logged twice.

    Once a run has started, a failing store costs only the logging.
    """

    def __init__(
        self, settings: TrackingSettings, invocation: Invocation, sweep: str | None = None
    ) -> None:
        self.settings, self.invocation, self.sweep = settings, invocation, sweep
        self.uri = tracking_uri()
        self.run_id: str | None = None
        self._is_open = False
        self._description: str | None = None
        if settings.enabled:
            require_reachable(self.uri)

    def start(
        self,
        attempt: str,
        about: About,
        more_tags: Mapping[str, str] | None = None,
        description: str | None = None,
    ) -> None:
        """Open or find the run that `about`, the content of its `run.json`, describes."""
        self._description = description
        tags = {
            "data_fingerprint": about["data"]["fingerprint"],
            "simulated": str(about["data"]["simulated"]).lower(),
            "code_version": about["code_version"],
            "device": about["device"],
            "format_version": str(about["format_version"]),
        }
        try:
            self._open(attempt, tags | dict(more_tags or {}))
            if self._is_open:
                self._log_dataset(about["data"])
        except UserError:
            raise
        except Exception as error:  # whatever the store's driver raises
            raise UserError(
                f"MLflow at {shown(self.uri)} cannot be used: {error}\n"
                "Check MLFLOW_TRACKING_URI, or set tracking.enabled=false."
            ) from error

    def log_fold(
        self, scores: FoldScores, history: Mapping[str, list[dict[str, float]]], at: float
    ) -> None:
        """Log a fold's scores and curves, which ended at the time `at`, as a child run."""
        if not self._is_open:
            return
        with self._surviving():
            tags = {
                "mlflow.parentRunId": str(self.run_id),
                "fold": str(scores["fold"]),
                "role": "fold",
            }
            tags |= {"attempt": f"{self.run_id}-{scores['fold']}", "simulated": self._simulated}
            child, finished = self._find_or_create(f"fold {scores['fold']}", tags)
            if not finished:
                points = [
                    (f"{stage}.{name}".lstrip("."), value, epoch)
                    for stage, rows in history.items()
                    for epoch, row in enumerate(rows, 1)
                    for name, value in row.items()
                ]
                self._log_metrics(child, points + _score_points(scores), at)
                self._client.set_terminated(child)

    def finish(self, metrics: Metrics, folder: Path) -> None:
        """Log the pooled scores and the finished folder's files, and end the run."""
        if not self._is_open:
            return
        with self._surviving():
            spread = metrics.get("window_std", {})
            points = [(f"window.{name}_std", value, 0) for name, value in spread.items()]
            self._log_metrics(self.run_id, _score_points(metrics) + points, self._started_at)
            self._client.set_tag(self.run_id, "run_folder", str(folder))
            self._client.set_tag(self.run_id, "grouping", metrics["cv"])
            if note := "\n\n".join(filter(None, [self._description, *metrics["warnings"]])):
                self._client.set_tag(self.run_id, "mlflow.note.content", note[:5000])
            self._log_files(folder)
            self._client.set_terminated(self.run_id)
            self._is_open = False

    def fail(self, message: str, status: str, even_unstarted: bool = False) -> None:
        """End the run as FAILED or KILLED. With `even_unstarted`, create it first if need be."""
        with self._surviving():
            if even_unstarted and self.run_id is None:
                self._open(digest(self.invocation.config), {})
            if self._is_open:
                self._client.set_tag(self.run_id, "error", message[:5000])
                self._client.set_terminated(self.run_id, status)

    def closing_lines(self) -> list[str]:
        """The run's id and the link to its table, for the end of a command; none if untracked."""
        if self.run_id is None:
            return []
        link = browsing_lines(self.uri, self._experiment, self.sweep)
        return [f"MLflow:  runs:/{self.run_id}", *link]

    def _open(self, attempt: str, tags: dict[str, str]) -> None:
        if not self.settings.enabled:
            return
        self._client, self._experiment = open_experiment(self.uri, self.settings.experiment)
        from mlflow.entities import Param

        self._close_abandoned()
        self._simulated = tags.get("simulated", "")
        name = self.settings.run_name or self.invocation.name
        run_id, finished = self._find_or_create(
            name[:240], tags | {"attempt": attempt, "role": "run"}
        )
        self.run_id, self._is_open = run_id, not finished
        self._enter_view()
        if self._is_open:
            stored = self._client.get_run(run_id)
            self._started_at = stored.info.start_time / 1000
            if "error" in stored.data.tags:
                self._client.delete_tag(run_id, "error")
            params = {
                param_key(key): value[:6000]
                for key, value in (
                    self.invocation.choices | flattened(self.invocation.config)
                ).items()
            }
            new = [
                Param(key, value) for key, value in params.items() if key not in stored.data.params
            ]
            self._client.log_batch(run_id, params=new)

    def _enter_view(self) -> None:
        """Put the run in its sweep's table, also if an earlier sweep had finished it."""
        from mlflow.exceptions import MlflowException

        if self.sweep:
            for key, value in sweep_tags(self.sweep).items():
                self._client.set_tag(self.run_id, key, value)
        keys = [override.partition("=")[0].lstrip("+~") for override in self.invocation.swept]
        # A job on another machine may be saving it too, or a server may reserve the right.
        with suppress(MlflowException):
            save_view(self._client, self._experiment, self.sweep, keys)

    def _log_dataset(self, data: DataRecord) -> None:
        """Fill the Dataset column. MLflow keeps one entry for each name and fingerprint."""
        from mlflow.entities import Dataset, DatasetInput

        root = self.invocation.config.get("dataset", {}).get("root")
        source: dict[str, Any] = {"uri": str(root)} if root else {"tags": {}}
        profile = {key: data.get(key) for key in ("recordings", "patients", "hours")}
        dataset = Dataset(
            name=data.get("name", "dataset"),
            digest=data["fingerprint"],
            source_type="local" if root else "code",
            source=json.dumps(source),
            profile=json.dumps(profile),
        )
        self._client.log_inputs(self.run_id, [DatasetInput(dataset, [])])

    def _find_or_create(self, name: str, tags: dict[str, str]) -> tuple[str, bool]:
        """The run with this attempt tag, and whether it is already finished."""
        owner = {"host": socket.gethostname(), "process": _process_mark(os.getpid())}
        found = self._client.search_runs([self._experiment], f"tags.attempt = '{tags['attempt']}'")
        if not found:
            tags = tags | owner | _source_tags()
            created = self._client.create_run(self._experiment, tags=tags, run_name=name)
            return created.info.run_id, False
        run_id, finished = found[0].info.run_id, found[0].info.status == "FINISHED"
        if not finished:
            for key, value in owner.items():
                self._client.set_tag(run_id, key, value)
            self._client.update_run(run_id, status="RUNNING")
        return run_id, finished

    def _close_abandoned(self) -> None:
        """Mark the runs of processes on this machine that were killed before they could."""
        for run in self._client.search_runs([self._experiment], "attributes.status = 'RUNNING'"):
            mark = run.data.tags.get("process", "")
            ours = run.data.tags.get("host") == socket.gethostname() and re.fullmatch(
                r"\d+@\d+", mark
            )
            if ours and _process_mark(int(mark.partition("@")[0])) != mark:
                self._client.set_terminated(run.info.run_id, "KILLED")

    def _log_files(self, folder: Path) -> None:
        for name in _ARTIFACTS:
            if (folder / name).is_file():
                self._client.log_artifact(self.run_id, str(folder / name))
        self._client.log_artifacts(self.run_id, str(folder / "figures"), "figures")
        if (model := folder / "model").is_dir():  # an evaluation has none
            from seizure_exp.reporting.mlflow_model import model_description

            self._client.log_artifacts(self.run_id, str(model), f"{MODEL_ARTIFACT}/{MODEL_DATA}")
            with model_description(model) as description:
                self._client.log_artifacts(self.run_id, str(description), MODEL_ARTIFACT)

    def _log_metrics(
        self, run_id: str | None, points: list[tuple[str, float, int]], at: float
    ) -> None:
        from mlflow.entities import Metric

        # With the same time stamp, MLflow takes a point that is logged again for the same point.
        metrics = [Metric(k, v, int(at * 1000), step) for k, v, step in points if math.isfinite(v)]
        self._client.log_batch(run_id, metrics=metrics)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # whatever the store's driver raises
            self._is_open = False
            log.warning(
                "MLflow at %s failed (%s). The run goes on; repeat the command later to log it.",
                *(shown(self.uri), str(error)[:200]),
            )


def _score_points(metrics: Mapping[str, Any]) -> list[tuple[str, float, int]]:
    """Each score as `section.name`, and each `name_interval` as `name_low` and `name_high`."""
    scores = {}
    for section in _SECTIONS:
        for name, value in metrics.get(section, {}).items():
            if name.endswith("_interval") and value:
                stem = f"{section}.{name.removesuffix('_interval')}"
                scores[f"{stem}_low"], scores[f"{stem}_high"] = value
            else:
                scores[f"{section}.{name}"] = value
    return [(name, value, 0) for name, value in scores.items() if isinstance(value, int | float)]


def _source_tags() -> dict[str, str]:
    """What fills MLflow's Source and User columns."""
    tags = {"mlflow.source.name": "seizure-exp", "mlflow.source.type": "LOCAL"}
    with suppress(KeyError, OSError):  # a container's user may have no name
        tags["mlflow.user"] = getpass.getuser()
    return tags


def _process_mark(pid: int) -> str:
    """A process id with its start, since ids are used again; empty for a process that is gone."""
    try:
        process = psutil.Process(pid)
        started = process.create_time() - psutil.boot_time()
        return "" if process.status() == psutil.STATUS_ZOMBIE else f"{pid}@{round(started)}"
    except psutil.Error:
        return ""
