"""A run's out-of-fold predictions, and the scores that `metrics.json` holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seizure_exp.evaluation.breakdown import group_sections, sites_of, window_sections
from seizure_exp.evaluation.columns import probability_columns, rounded
from seizure_exp.evaluation.metrics import scores
from seizure_exp.run_folder import FORMAT_VERSION
from seizure_exp.training.folds import FoldResult
from seizure_exp.workflows.cross_validate.plan import Plan
from seizure_exp.workflows.cross_validate.scanning import EventScores


def prediction_table(plan: Plan, results: Sequence[FoldResult]) -> pd.DataFrame:
    names, parts = plan.windows.classes.names, []
    for result in results:
        rows = plan.windows.table.iloc[result.fold.test]
        recordings = [plan.corpus.recordings[index] for index in rows["recording"]]
        columns = {
            "patient": [recording.patient or "" for recording in recordings],
            "recording": [recording.id for recording in recordings],
            "onset": rows["onset"].round(6),
            "duration": rows["duration"].round(6),
            "fold": result.fold.index,
            "label": np.array(names)[rows["label"]],
        }
        parts.append(pd.DataFrame(columns | probability_columns(result.test, names), rows.index))
    return pd.concat(parts).sort_index().reset_index(drop=True)


def fold_scores(plan: Plan, result: FoldResult) -> dict[str, Any]:
    fold, labels = result.fold, plan.windows.table["label"].to_numpy()
    return {
        "fold": fold.index,
        **({"name": fold.name} if fold.name else {}),
        "train_windows": len(fold.train),
        "validation_windows": len(fold.validation),
        "test_windows": len(fold.test),
        "window": scores(labels[fold.test], rounded(result.test)),
        "leakage": plan.groups.shared(np.union1d(fold.train, fold.validation), fold.test),
        "training_seconds": result.seconds,
    }


def summarise_run(
    plan: Plan,
    results: Sequence[FoldResult],
    predictions: pd.DataFrame,
    events: EventScores | None,
) -> dict[str, Any]:
    """The content of `metrics.json`."""
    events = events or EventScores({}, [], [])
    names = plan.windows.classes.names
    folds = [fold_scores(plan, result) for result in results]
    metrics: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "cv": plan.split.grouping,
        "classes": names,
        "folds": len(folds),
        "test_windows": len(predictions),
        "simulated": plan.corpus.simulated,
        "background_kept": plan.windows.background_kept,
        "warnings": _warnings(plan) + events.warnings,
        **window_sections(predictions, names),
        "window_std": pd.DataFrame([fold["window"] for fold in folds]).std().to_dict(),
        **events.sections,
    }
    if validated := [result for result in results if len(result.validation)]:
        rows = np.concatenate([result.fold.validation for result in validated])
        metrics["validation"] = scores(
            plan.windows.table["label"].to_numpy()[rows],
            np.concatenate([result.validation for result in validated]),
        )
    return metrics | {
        **group_sections(predictions, names, sites_of(plan.corpus.recordings), events.tested),
        "leakage": {
            key: sum(fold["leakage"][key] for fold in folds) for key in folds[0]["leakage"]
        },
        "skipped": [{"id": name, "reason": why} for name, why in plan.corpus.skipped.items()],
        "per_fold": folds,
    }


def _warnings(plan: Plan) -> list[str]:
    """What must stand beside the scores wherever they are shown."""
    kept, skipped = plan.windows.background_kept, len(plan.corpus.skipped)
    conditions = {
        "The data is simulated: these scores say nothing about real EEG.": plan.corpus.simulated,
        "The labels were shuffled: this run is a chance control.": plan.settings.shuffle_labels,
        f"Background was thinned to {kept:.1%} in the test windows too, so window accuracy, "
        "precision and F1 do not hold for whole recordings.": kept < 1,
        f"{skipped} recording(s) were skipped; metrics.json gives the reasons.": skipped > 0,
    }
    return [text for text, holds in conditions.items() if holds] + plan.split.notes
