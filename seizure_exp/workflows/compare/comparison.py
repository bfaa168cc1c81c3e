"""Rank finished runs: pool their seeds, and compare only those that faced the same test."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from seizure_exp.core.digests import digest
from seizure_exp.core.settings import flattened
from seizure_exp.errors import UserError
from seizure_exp.evaluation.objectives import EVENT_PREFIX, is_better_low
from seizure_exp.evaluation.statistics import Metric, UnitCounts, holm, paired_p_value
from seizure_exp.run_folder import FinishedRun
from seizure_exp.workflows.compare.event_statistics import PatientEvents
from seizure_exp.workflows.compare.stored_settings import with_defaults

T = TypeVar("T")
SIGNIFICANCE = 0.05
_LEAKAGE = ("share_samples", "share_recording", "share_patient")


@dataclass
class Entry:
    """One configuration, with a run for each of its seeds."""

    runs: list[FinishedRun]
    settings: dict[str, str]
    counts: UnitCounts | PatientEvents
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
    def warnings(self) -> list[str]:
        runs = [run for entry in self.entries for run in entry.runs]
        return list(dict.fromkeys(text for run in runs for text in run.metrics["warnings"]))


@dataclass
class Comparison:
    metric: str  # one of `RANKING_SCORES`
    rankings: list[Ranking]
    inflations: list[list[Entry]]  # entries that differ only in cv, the leakiest first
    columns: list[str]  # the settings that tell all entries apart
    repeats: int  # runs left out because a newer one has the same settings and seed
    unscored: list[FinishedRun]  # left out because they have no event scores


def compare_runs(runs: Sequence[FinishedRun], metric: str) -> Comparison:
    """Rank runs by one of `RANKING_SCORES`. Those without that score are counted, not ranked."""
    runs = _comparable(runs)
    unscored = [
        run for run in runs if metric.startswith(EVENT_PREFIX) and "event" not in run.metrics
    ]
    if runs and len(unscored) == len(runs):
        raise UserError(
            f"--metric {metric}: none of the runs has event scores. Train with events.scan=true, "
            "or compare by balanced_accuracy."
        )
    runs = [run for run in runs if not any(run is other for other in unscored)]
    by_age = sorted(runs, key=lambda run: run.about["finished_at"])
    newest = {(_identity(run), run.about["settings"]["seed"]): run for run in by_age}
    entries = [_entry(seeds, metric) for seeds in _grouped(list(newest.values()), _identity)]
    rankings = []
    for cohort in _grouped(entries, lambda entry: _test_faced(entry.runs[0])):
        best, *others = sorted(cohort, key=lambda entry: _badness(entry.score, metric))
        adjusted = holm([_p_value(best, other, metric) for other in others])
        for other, p_value in zip(others, adjusted, strict=True):
            other.p_value = float(p_value)
        rankings.append(Ranking([best, *others], differing(cohort)))
    inflations = [
        sorted(group, key=_strictness)
        for group in _grouped(entries, lambda entry: _identity(entry.runs[0], without="cv"))
        if len(group) > 1
    ]
    repeats = len(runs) - len(newest)
    return Comparison(metric, rankings, inflations, differing(entries), repeats, unscored)


def _comparable(runs: Sequence[FinishedRun]) -> Sequence[FinishedRun]:
    """With the same keys in their settings. Finding defaults imports torch, so only at need."""
    versions = {run.about["code_version"] for run in runs}
    if len(versions) < 2 and not any("trained_run" in run.about for run in runs):
        return runs
    return [
        replace(run, about=run.about | {"settings": with_defaults(run.about["settings"])})
        for run in runs
    ]


def _strictness(entry: Entry) -> list[float]:
    leaks = [-entry.mean("leakage", kind) for kind in _LEAKAGE]
    return [*leaks, entry.runs[0].metrics["cv"] == "site"]


def _badness(score: float, metric: str) -> float:
    if np.isnan(score):
        return np.inf
    return score if is_better_low(metric) else -score


def _p_value(best: Entry, other: Entry, metric: str) -> float:
    if isinstance(best.counts, PatientEvents):
        return best.counts.p_value(cast(PatientEvents, other.counts))
    return paired_p_value(best.counts, cast(UnitCounts, other.counts), cast(Metric, metric))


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
    settings = flattened(_whole_numbers(run.about["settings"]))
    return {
        key: value for key, value in settings.items() if key != "seed" and not key.endswith(".root")
    }


def _whole_numbers(value: Any) -> Any:
    """2.0 as 2, since a default and a typed value may be spelt either way."""
    if isinstance(value, dict):
        return {key: _whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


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


def _entry(runs: list[FinishedRun], metric: str) -> Entry:
    settings = runs[0].about["choices"] | _result_settings(runs[0])
    if metric.startswith(EVENT_PREFIX):
        events = PatientEvents.of(runs, metric)
        return Entry(runs, settings, events, events.score, events.interval)
    counts, name = unit_counts(runs), cast(Metric, metric)
    return Entry(runs, settings, counts, counts.score(name), counts.interval(name))
