"""Event scores within a cross-validation: scan the held-out recordings whole."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seizure_exp.core.atomic import write_bytes
from seizure_exp.crossval.plan import Plan
from seizure_exp.evaluation.events import EventRule, Scan, Tally, choose_rule, summarise
from seizure_exp.inputs.windows import grid
from seizure_exp.prediction.streaming import stream_probabilities
from seizure_exp.training.folds import FoldResult
from seizure_exp.training.learner import Learner

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EventOutcome:
    rules: list[EventRule]  # one per fold, chosen on its validation recordings
    scores: dict[str, Any] | None


def scan_recordings(plan: Plan, results: Sequence[FoldResult], folder: Path) -> EventOutcome:
    settings = plan.settings.events
    if not plan.scans_events:
        return EventOutcome(
            [choose_rule([], settings.threshold, settings.smoothing)] * len(results), None
        )

    users: dict[int, list[tuple[int, str]]] = defaultdict(list)
    learners: dict[tuple[int, str], Learner] = {}
    for result in results:
        for role, state in (("validation", result.validated_state), ("test", result.state)):
            learner = learners[result.fold.index, role] = plan.make_learner()
            learner.restore(state)
            for index in _recordings_beside(plan, getattr(result.fold, role)):
                users[index].append((result.fold.index, role))

    log.info("Scanning %d recordings for events", len(users))
    scans: dict[tuple[int, str], list[Scan]] = defaultdict(list)
    for index, keys in sorted(users.items()):
        recording = plan.corpus.recordings[index]
        windows = pd.DataFrame(grid(plan.corpus.signals[index], plan.settings.window))
        seizures = [(event.onset, event.end) for event in recording.events if event.is_seizure]
        scores = _scores(plan, index, windows, [learners[key] for key in keys], folder)
        for key, score in zip(keys, scores, strict=True):
            patient = recording.patient or recording.id
            scans[key].append(Scan(patient, windows, score, seizures, recording.source.stretches))

    rules, tallies = [], defaultdict[str, Tally](Tally)
    for fold in plan.split.folds:
        rules.append(
            choose_rule(scans[fold.index, "validation"], settings.threshold, settings.smoothing)
        )
        for scan in scans[fold.index, "test"]:
            tallies[scan.patient] += scan.tally(rules[-1])
    extent = {
        "recordings": sum(len(scans[fold.index, "test"]) for fold in plan.split.folds),
        "rules": [rule.model_dump() for rule in rules],
    }
    return EventOutcome(rules, summarise(dict(sorted(tallies.items()))) | extent)


def _recordings_beside(plan: Plan, rows: np.ndarray) -> list[int]:
    """The recordings of these windows, and those of their patients that thinning left empty."""
    recording = plan.windows.table["recording"].to_numpy()
    own = np.unique(recording[rows])
    if plan.split.grouping == "recording":
        return own.tolist()
    units, parts = plan.groups.independent, np.array([r.part or "" for r in plan.corpus.recordings])
    empty = ~np.isin(np.arange(len(units)), recording)
    related = np.isin(units, units[own]) & np.isin(parts, parts[own])
    return np.union1d(own, np.flatnonzero(empty & related)).tolist()


def _scores(
    plan: Plan, index: int, windows: pd.DataFrame, learners: list[Learner], folder: Path
) -> np.ndarray:
    """`[learner, window]`, kept on disk because scanning a corpus can take hours."""
    path = folder / "scans" / f"{index}.npy"
    try:
        return np.load(path)
    except (OSError, ValueError, EOFError):
        pass
    batches = plan.frontend.stream(
        plan.frontend.cut(plan.corpus.signals[index], windows), plan.device
    )
    probabilities = stream_probabilities(batches, len(windows), learners, plan.recipe, plan.device)
    scores = probabilities[..., plan.recipe.classes.seizure].sum(axis=-1)
    np.save(content := BytesIO(), scores)
    write_bytes(path, content.getvalue())
    return scores
