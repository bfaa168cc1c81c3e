"""One run: recordings -> windows -> encodings -> models -> predictions -> scores -> reports."""

import logging
import time
from pathlib import Path
from typing import Any

import numpy as np

from seizure_exp.core.turns import taking_turns
from seizure_exp.inputs.batches import resident
from seizure_exp.inputs.frontend import Encoded
from seizure_exp.reporting.tracking import Tracker
from seizure_exp.training.devices import cpu_threads
from seizure_exp.training.folds import FoldResult, FoldRunner
from seizure_exp.training.learner import Fitting
from seizure_exp.workflows.cross_validate.encoding import encode
from seizure_exp.workflows.cross_validate.outputs import describe_run, write_run_folder
from seizure_exp.workflows.cross_validate.plan import Plan
from seizure_exp.workflows.cross_validate.scanning import scan_recordings
from seizure_exp.workflows.cross_validate.summary import (
    fold_scores,
    prediction_table,
    summarise_run,
)
from seizure_exp.workflows.cross_validate.workspace import open_workspace

log = logging.getLogger(__name__)


def run(plan: Plan, folder: Path, tracker: Tracker) -> dict[str, Any]:
    """Cross-validate, write the run folder, and return the content of its `metrics.json`."""
    log.info(
        "%d recordings, %d channel(s) at %g Hz; windows: %s",
        len(plan.corpus.recordings),
        plan.corpus.n_channels,
        plan.corpus.sfreq,
        ", ".join(f"{name} {count}" for name, count in plan.windows.counts().items()),
    )
    for note in [*plan.corpus.notes, *plan.windows.notes, *plan.split.notes]:
        log.warning(note)

    with open_workspace(plan) as workspace:
        about = describe_run(plan, tracker.invocation, workspace.code)
        tracker.start(workspace.attempt, about)
        encoded = encode(plan, workspace.encodings)
        with taking_turns(cpu_threads(plan.device)):
            results = _run_folds(plan, encoded, workspace.progress, tracker)
            events = scan_recordings(plan, results, workspace.progress)
            predictions = prediction_table(plan, results)
            metrics = summarise_run(plan, results, predictions, events.scores)
            about |= {"mlflow_run_id": tracker.run_id, "finished_at": time.time()}
            write_run_folder(folder, plan, about, metrics, predictions, results, events.rules)
        tracker.finish(metrics, folder)
    return metrics


def _run_folds(plan: Plan, encoded: Encoded, progress: Path, tracker: Tracker) -> list[FoldResult]:
    runner = FoldRunner(
        plan.make_learner,
        resident(encoded, plan.device),
        plan.windows.table["label"].to_numpy(),
        plan.recipe.separate,
        Fitting(plan.settings.trainer, plan.optimizer, plan.device, plan.settings.seed),
        progress,
        *_sites_and_channel_counts(plan),
    )
    results = []
    for fold in plan.split.folds:
        results.append(result := runner.run(fold))
        scores = fold_scores(plan, result)
        log.info(
            "Fold %d: %.1f%% of %d windows right (%.0f s on %s)",
            *(fold.index, 100 * scores["window"]["accuracy"], len(fold.test)),
            *(result.seconds, plan.device),
        )
        tracker.log_fold(scores, result.history, result.finished_at)
    return results


def _sites_and_channel_counts(plan: Plan) -> tuple[np.ndarray, np.ndarray | None]:
    """For each window: its site's number and, if recordings differ in it, its channel count."""
    corpus, recording = plan.corpus, plan.windows.table["recording"].to_numpy()
    _, sites = np.unique([r.site or "" for r in corpus.recordings], return_inverse=True)
    counts = np.array([len(signal.montage.channels) for signal in corpus.signals])
    if counts.min() == counts.max():
        return sites[recording], None
    return sites[recording], counts[recording]
