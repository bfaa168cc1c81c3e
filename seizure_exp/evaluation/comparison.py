"""Rank finished runs: pool their seeds, and compare only those that faced the same test."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from seizure_exp.core.digests import digest
from seizure_exp.core.settings import flattened
from seizure_exp.evaluation.statistics import Metric, UnitCounts, holm, paired_p_value
from seizure_exp.run_folder import FinishedRun

T = TypeVar("T")
SIGNIFICANCE = 0.05
_LEAKAGE = ("share_samples", "share_recording", "share_patient")


@dataclass
class Entry:
    """One configuration, with a run for each of its seeds."""

    runs: list[FinishedRun]
    settings: dict[str, str]
    counts: UnitCounts
    score: float
    interval: tuple[float, float]
    p_value: float = np.nan  # against the best, after Holm's correction

    def mean(self, section: str, name: str) -> float:
        values = [run.metrics.get(section, {}).get(name) for run in self.runs]
        return np.nan if None in values else float(np.mean(values))


@dataclass
class Ranking:
    """Configurations on the same data, classes and split, the best first."""

    entries: list[Entry]
    columns: list[str] = field(default_factory=list)  # the settings that tell them apart

    @property
    def title(self) -> str:
        run = self.entries[0].runs[0]
        data, metrics = run.about["data"], run.metrics
        return (
            f"{data['name']} ({data['recordings']} recordings): {', '.join(metrics['classes'])}; "
            f"{metrics['folds']} fold(s) by {metrics['cv']}"
        )

    @property
    def warnings(self) -> list[str]:
        runs = [run for entry in self.entries for run in entry.runs]
        return list(dict.fromkeys(text for run in runs for text in run.metrics["warnings"]))


@dataclass
class Comparison:
    metric: Metric
    rankings: list[Ranking]
    inflations: list[list[Entry]]  # entries that differ only in cv, the leakiest first
    columns: list[str]  # the settings that tell all entries apart
    repeats: int  # runs left out because a newer one has the same settings and seed


def compare_runs(runs: Sequence[FinishedRun], metric: Metric) -> Comparison:
    by_age = sorted(runs, key=lambda run: run.about["finished_at"])
    newest = {(_identity(run), run.about["settings"]["seed"]): run for run in by_age}
    entries = [_entry(seeds, metric) for seeds in _grouped(list(newest.values()), _identity)]
    rankings = []
    for cohort in _grouped(entries, lambda entry: _test_faced(entry.runs[0])):
        best, *others = sorted(cohort, key=lambda entry: -entry.score)
        adjusted = holm([paired_p_value(best.counts, other.counts, metric) for other in others])
        for other, p_value in zip(others, adjusted, strict=True):
            other.p_value = float(p_value)
        rankings.append(Ranking([best, *others], differing(cohort)))
    inflations = [
        sorted(group, key=lambda entry: [-entry.mean("leakage", k) for k in _LEAKAGE])
        for group in _grouped(entries, lambda entry: _identity(entry.runs[0], without="cv"))
        if len(group) > 1
    ]
    return Comparison(metric, rankings, inflations, differing(entries), len(runs) - len(newest))


def differing(entries: Sequence[Entry]) -> list[str]:
    """Settings that were typed and differ, then those needed to tell the entries apart."""
    typed = {key for entry in entries for run in entry.runs for key in run.about["overridden"]}
    keys = dict.fromkeys(key for entry in entries for key in entry.settings)

    def distinct(columns: list[str]) -> int:
        return len({tuple(entry.settings.get(key) for key in columns) for entry in entries})

    columns = [key for key in keys if key in typed and distinct([key]) > 1]
    for key in keys:
        if distinct([*columns, key]) > distinct(columns):
            columns.append(key)
    return columns


def _grouped(items: Sequence[T], key: Callable[[T], Any]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _result_settings(run: FinishedRun) -> dict[str, str]:
    """The data's place and the seed are left out: the fingerprint and pooling stand for them."""
    settings = flattened(run.about["settings"])
    return {
        key: value for key, value in settings.items() if key != "seed" and not key.endswith(".root")
    }


def _identity(run: FinishedRun, without: str | None = None) -> str:
    settings = {k: v for k, v in _result_settings(run).items() if k.partition(".")[0] != without}
    return digest(settings, run.about["data"]["fingerprint"])


def _test_faced(run: FinishedRun) -> str:
    about, settings = run.about, run.about["settings"]
    return digest(
        [about["data"]["fingerprint"], about["classes"], run.metrics["cv"]],
        {key: value for key, value in settings["cv"].items() if key not in ("group", "validation")},
        [settings["dataset"].get("background_ratio"), settings["shuffle_labels"]],
    )


def unit_counts(runs: Sequence[FinishedRun]) -> UnitCounts:
    """Summed over runs on the same data and classes."""
    names, unit_of = runs[0].metrics["classes"], runs[0].about["data"]["units"]
    rows = pd.concat([run.predictions for run in runs])
    # A unit is numbered by one of its recordings, so rows line up between runs on the same data.
    cells = (
        rows["recording"].map(unit_of).to_numpy(int),
        pd.Index(names).get_indexer(rows["label"]),
    )
    right, total = np.zeros((2, len(unit_of), len(names)))
    np.add.at(right, cells, (rows["label"] == rows["predicted"]).to_numpy())
    np.add.at(total, cells, 1)
    return UnitCounts(right, total)


def _entry(runs: list[FinishedRun], metric: Metric) -> Entry:
    counts = unit_counts(runs)
    settings = runs[0].about["choices"] | _result_settings(runs[0])
    return Entry(runs, settings, counts, counts.score(metric), counts.interval(metric))
