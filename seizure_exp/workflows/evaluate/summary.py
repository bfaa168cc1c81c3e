"""The `run.json` and `metrics.json` of an evaluation, in the form that a run's have."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from seizure_exp.core.digests import digest, digest_code
from seizure_exp.core.settings import Invocation
from seizure_exp.core.version import __version__
from seizure_exp.evaluation.breakdown import (
    describe_data,
    event_curve,
    event_scores,
    group_sections,
    sites_of,
    window_sections,
)
from seizure_exp.evaluation.groups import Groups
from seizure_exp.run_folder import FORMAT_VERSION, FinishedRun
from seizure_exp.training.provenance import Overlap
from seizure_exp.workflows.evaluate.scoring import Scored, Scorer


@dataclass(frozen=True)
class Subject:
    """The trained run that is evaluated, and which of its models are used."""

    place: str  # its folder, or runs:/ID
    results: FinishedRun | None  # None for a model that was shared without its scores
    held_out: bool = False
    folds: list[int] | None = None

    @property
    def grouping(self) -> str:
        """What stands for `cv` in the evaluation's `metrics.json`."""
        return "held_out" if self.held_out else "external"


def describe_evaluation(
    subject: Subject, scorer: Scorer, invocation: Invocation, fingerprint: str, notes: list[str]
) -> dict[str, Any]:
    """The content of `run.json`. Its settings are the trained run's, with this data."""
    corpus, card = scorer.corpus, scorer.predictor.card
    trained = subject.results.about if subject.results else {}
    name = invocation.choices["dataset"]
    data = describe_data(name, Groups(corpus, scorer.windows.table), notes)
    tested_on = "its held-out recordings" if subject.held_out else _data_name(invocation)
    return {
        "format_version": FORMAT_VERSION,
        "name": invocation.config["tracking"]["run_name"]
        or f"{card.trained_on['name']}, evaluated on {tested_on}",
        "code_version": f"{__version__}+{digest_code(['seizure_exp'])[:10]}",
        "device": str(scorer.predictor.device),
        "choices": trained.get("choices", {}) | {"dataset": name},
        "overridden": trained.get("overridden", []),
        "settings": _settings(subject, scorer, invocation),
        "classes": scorer.windows.classes.members,
        "data": data | {"fingerprint": fingerprint},
        "trained_run": {
            "name": card.trained_on["name"],
            "place": subject.place,
            "mlflow_run_id": trained.get("mlflow_run_id"),
        },
    }


def _data_name(invocation: Invocation) -> str:
    root = invocation.config["dataset"].get("root") or []
    folders = [root] if isinstance(root, str) else root
    return ", ".join(Path(f).absolute().name for f in folders) or invocation.choices["dataset"]


def _settings(subject: Subject, scorer: Scorer, invocation: Invocation) -> dict[str, Any]:
    """What `compare` tells evaluations apart by, and pools over the trained runs' seeds."""
    card = scorer.predictor.card
    if subject.results:
        settings, data = subject.results.about["settings"], subject.results.about["data"]
        trained = {"on": f"{data['name']} {data['fingerprint'][:8]}"}
        trained |= {key: settings[key] for key in ("dataset", "cv")}
    else:
        parts = {"window", "band", "encoder", "stacking", "model"}
        settings = card.recipe.model_dump(mode="json", include=parts)
        settings |= {"seed": 0, "shuffle_labels": False}
        trained = {"on": f"{card.trained_on['dataset']} {digest(card.trained_on)[:8]}"}
    changes = {"folds": subject.folds, **scorer.events.model_dump()}
    return settings | {
        "dataset": invocation.config["dataset"] | {"background_ratio": None},
        "cv": {"by": subject.grouping},
        "trained": trained,
        "evaluated": {key: changes[key] for key in ("folds", "threshold", "smoothing", "scan")},
    }


def summarise_evaluation(
    subject: Subject, scorer: Scorer, scored: Scored, overlap: Overlap
) -> dict[str, Any]:
    """The content of `metrics.json`."""
    corpus, names, predictions = scorer.corpus, scorer.windows.classes.names, scored.predictions
    skipped = corpus.skipped | scored.refused
    metrics: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "cv": subject.grouping,
        "classes": names,
        "folds": len(subject.folds or scorer.predictor.learners),
        "test_windows": len(predictions),
        "simulated": corpus.simulated,
        "background_kept": 1.0,
        "warnings": _warnings(scorer, scored, len(skipped)) + overlap.warnings,
        **window_sections(predictions, names),
    }
    if scored.judged:
        rules = [rule.model_dump() for rule in dict.fromkeys(rule for _, rule in scored.judged)]
        extent = {"rules": rules, "curve": event_curve(scored.judged)}
        metrics["event"] = event_scores(scored.judged) | extent
    return metrics | {
        **group_sections(predictions, names, sites_of(corpus.recordings), scored.judged),
        "leakage": _leakage(predictions, overlap),
        "skipped": [{"id": name, "reason": why} for name, why in skipped.items()],
        "unfamiliar": [{"id": name, "warnings": why} for name, why in scored.unfamiliar.items()],
        "per_fold": [],
    }


def _leakage(predictions: pd.DataFrame, overlap: Overlap) -> Mapping[str, int]:
    same_file = predictions["recording"].isin(overlap.recordings)
    same_patient = same_file | predictions["patient"].isin(overlap.patients)
    return {
        "share_samples": int(same_file.sum()),
        "share_recording": int(same_file.sum()),
        "share_patient": int(same_patient.sum()),
    }


def _warnings(scorer: Scorer, scored: Scored, n_skipped: int) -> list[str]:
    card, warnings = scorer.predictor.card, []
    if scorer.corpus.simulated:
        warnings.append("The data is simulated: these scores say nothing about real EEG.")
    if card.trained_on["simulated"]:
        warnings.append("This model was trained on simulated EEG only.")
    if n_skipped:
        warnings.append(f"{n_skipped} recording(s) were skipped; metrics.json gives the reasons.")
    if scored.unfamiliar:
        name, reasons = next(iter(scored.unfamiliar.items()))
        warnings.append(
            f"{len(scored.unfamiliar)} of {len(scorer.corpus.recordings)} recording(s) are unlike "
            f"the training data; report.html lists them. {name}: {' '.join(reasons)}"
        )
    return warnings
