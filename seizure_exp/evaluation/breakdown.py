"""The scores of `metrics.json` that training and `evaluate` share: overall, by site, by patient."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seizure_exp.datasets.recording import Recording
from seizure_exp.evaluation.columns import labels_and_probabilities
from seizure_exp.evaluation.events import (
    FINE_THRESHOLDS,
    SECONDS_PER_DAY,
    EventRule,
    Scan,
    Tally,
    summarise,
)
from seizure_exp.evaluation.groups import Groups
from seizure_exp.evaluation.metrics import calibration, confusion, scores

Judged = Sequence[tuple[Scan, EventRule]]  # each scan with the rule that makes its events


def window_sections(predictions: pd.DataFrame, names: Sequence[str]) -> dict[str, Any]:
    """`window`, `recording` where each has one label, the baseline, calibration and confusion."""
    labels, probabilities = labels_and_probabilities(predictions, names)
    sections: dict[str, Any] = {"window": scores(labels, probabilities)}
    by_recording = predictions.groupby("recording")
    if by_recording["label"].nunique().max() == 1:
        means = by_recording.agg({"label": "first"} | {f"p_{name}": "mean" for name in names})
        sections["recording"] = scores(*labels_and_probabilities(means, names))
    return sections | {
        "majority_baseline": {
            "accuracy": float(np.bincount(labels).max() / len(labels)),
            "balanced_accuracy": 1 / len(np.unique(labels)),
        },
        "calibration": calibration(labels, probabilities),
        "confusion": confusion(labels, probabilities.argmax(axis=1), len(names)).tolist(),
    }


def event_scores(judged: Judged) -> dict[str, Any]:
    """The event scores of these scans, summed within each patient and then averaged."""
    tallies = defaultdict[str, Tally](Tally)
    for scan, rule in judged:
        tallies[scan.patient] += scan.tally(rule)
    return summarise(dict(sorted(tallies.items()))) | {"recordings": len(judged)}


def event_curve(judged: Judged) -> dict[str, list[float]]:
    """At each threshold, with each scan's own smoothing: the means over patients, and counts."""
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(FINE_THRESHOLDS), 3), int))
    days = defaultdict[str, float](float)
    for scan, rule in judged:
        counts[scan.patient] += scan.sweep(FINE_THRESHOLDS, rule.smoothing)
        days[scan.patient] += scan.seconds / SECONDS_PER_DAY
    seizures, found, false_alarms = np.stack(list(counts.values())).T  # each [threshold, patient]

    def mean_ratio(top: np.ndarray, bottom: np.ndarray) -> list[float]:
        return pd.DataFrame(top / np.where(bottom > 0, bottom, np.nan)).mean(axis=1).tolist()

    return {
        "threshold": list(FINE_THRESHOLDS),
        "sensitivity": mean_ratio(found, seizures),
        "false_alarms_per_day": mean_ratio(false_alarms, np.array(list(days.values()))),
        "found": found.sum(axis=1).tolist(),
        "false_alarms": false_alarms.sum(axis=1).tolist(),
    }


def sites_of(recordings: Sequence[Recording]) -> dict[str, str]:
    """The site of each recording that has one, by its id."""
    return {recording.id: recording.site for recording in recordings if recording.site}


def describe_data(name: str, groups: Groups, notes: Sequence[str]) -> dict[str, Any]:
    """The `data` of `run.json`."""
    corpus = groups.corpus
    ids = [recording.id for recording in corpus.recordings]
    return {
        "name": name,
        "fingerprint": corpus.fingerprint,
        "simulated": corpus.simulated,
        "recordings": len(ids),
        "patients": len({r.patient for r in corpus.recordings if r.patient}),
        "hours": sum(sum(signal.lengths) for signal in corpus.signals) / corpus.sfreq / 3600,
        "notes": list(notes),
        "units": dict(zip(ids, groups.independent.tolist(), strict=True)),
        "sites": sites_of(corpus.recordings),
    }


def group_sections(
    predictions: pd.DataFrame, names: Sequence[str], sites: Mapping[str, str], judged: Judged
) -> dict[str, Any]:
    """`sites` and `patients`, for data that has them. Patients are listed worst first."""

    def windows_of(rows: pd.DataFrame) -> dict[str, Any]:
        return {"test_windows": len(rows), "window": scores(*labels_and_probabilities(rows, names))}

    by_site = {
        site: windows_of(rows)
        for site, rows in predictions.groupby(predictions["recording"].map(dict(sites)))
    }
    for site in sorted({scan.site for scan, _ in judged if scan.site}):
        events = event_scores([(scan, rule) for scan, rule in judged if scan.site == site])
        del events["patients"]
        by_site.setdefault(site, {"test_windows": 0, "window": {}})["event"] = events
    owner = predictions["patient"]
    if judged:  # as in the event scores, a recording stands for its unknown patient
        owner = owner.mask(owner == "", predictions["recording"])
    patients = [(name, windows_of(rows)) for name, rows in predictions.groupby(owner) if name]
    patients.sort(key=lambda item: item[1]["window"]["balanced_accuracy"])
    sections = {"sites": by_site, "patients": dict(patients)}
    return {key: section for key, section in sections.items() if section}
