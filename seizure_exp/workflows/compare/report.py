"""A comparison in the terminal, as `comparison.csv` and as `comparison.html`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizure_exp.datasets.dataset import some_of
from seizure_exp.evaluation.objectives import EVENT_PREFIX, RANKING_SCORES, is_better_low
from seizure_exp.reporting.pages import plotting, png_of, write_page
from seizure_exp.reporting.terminal import (
    SCORE_NAMES,
    Cells,
    hours,
    number,
    p_value,
    per_day,
    percent,
    print_table,
    split_phrase,
)
from seizure_exp.run_folder import FORMAT_VERSION, write_csv
from seizure_exp.workflows.compare.comparison import SIGNIFICANCE, Comparison, Entry, Ranking
from seizure_exp.workflows.compare.event_statistics import PatientEvents

_BAND_ORDER = ["delta", "theta", "alpha", "beta", "gamma", "broad"]


def report_comparison(comparison: Comparison, failures: Mapping[str, str], folder: Path) -> None:
    metric = comparison.metric
    with plotting():
        sections: list[dict[str, Any]] = [
            {
                "title": _title(ranking),
                "warnings": ranking.warnings,
                "cells": _ranking_cells(ranking, metric),
                "images": [png_of(figure) for figure in _ranking_figures(ranking, metric)],
            }
            for ranking in comparison.rankings
        ]
        sections += [
            {
                "title": _inflation_title(entries, comparison.columns),
                "warnings": [t for t in Ranking(entries).warnings if not t.startswith("cv=")],
                "cells": _inflation_cells(entries, metric),
                "images": [png_of(_bars(entries, [_split_name(e) for e in entries], metric))],
            }
            for entries in comparison.inflations
        ]
    unscored = ""
    if names := [str(run.folder) for run in comparison.unscored]:
        unscored = f"{len(names)} run(s) without event scores are left out: {some_of(names, 4)}."
    write_csv(folder / "comparison.csv", _table(comparison, failures))
    write_page(
        folder / "comparison.html",
        "comparison.html",
        sections=sections,
        failures=failures,
        repeats=comparison.repeats,
        by_events=metric.startswith(EVENT_PREFIX),
        unscored=unscored,
        several=len(comparison.rankings) > 1,
    )
    for section in sections:
        print(f"\n{section['title']}", *section["warnings"], sep="\n")
        print_table(*section["cells"])
    if comparison.repeats:
        print(f"{comparison.repeats} older run(s) with the same settings and seed are left out.")
    if unscored:
        print(unscored)
    for name, error in failures.items():
        print(f"Failed: {name}: {error}")
    print(f"Comparison: {folder / 'comparison.html'}")


def _title(ranking: Ranking) -> str:
    run = ranking.entries[0].runs[0]
    data, classes = run.about["data"], ", ".join(run.metrics["classes"])
    return (
        f"{data['name']} ({data['recordings']} recordings): {classes}; {split_phrase(run.metrics)}"
    )


def _scale(metric: str) -> tuple[int, str]:
    """What to multiply a score by for showing it, and its title with the unit."""
    title = RANKING_SCORES[metric]
    return (1, title) if is_better_low(metric) else (100, f"{title} (%)")


def _score_cells(entry: Entry, metric: str) -> list[str]:
    shown = per_day if is_better_low(metric) else percent
    return [shown(entry.score), " to ".join(map(shown, entry.interval))]


def _event_totals(entry: Entry) -> dict[str, float]:
    return entry.counts.totals if isinstance(entry.counts, PatientEvents) else {}


def _beside_the_score(entry: Entry) -> dict[str, str]:
    """An event score's counts and hours, for one seed on average; else the AUROC."""
    if not (totals := _event_totals(entry)):
        return {"AUROC": percent(entry.mean("window", "auroc"))}
    count = {name: f"{round(value, 1):g}" for name, value in totals.items()}
    return {
        "Seizures found": f"{count['found']} of {count['seizures']}",
        "False alarms": f"{count['false_alarms']} in {hours(totals['hours'])} h",
    }


def _verdict(entry: Entry) -> str:
    if np.isnan(entry.p_value):
        return "-"
    verdict = "worse" if entry.p_value < SIGNIFICANCE else "no clear difference"
    return f"{verdict} ({p_value(entry.p_value)})"


def _ranking_cells(ranking: Ranking, metric: str) -> Cells:
    best = ranking.entries[0]
    rows = [
        [
            str(rank),
            *(entry.settings.get(column, "-") for column in ranking.columns),
            str(len(entry.runs)),
            *_score_cells(entry, metric),
            *_beside_the_score(entry).values(),
            "best" if entry is best and not np.isnan(best.score) else _verdict(entry),
        ]
        for rank, entry in enumerate(ranking.entries, 1)
    ]
    scores = [RANKING_SCORES[metric], "95% interval", *_beside_the_score(best)]
    return ["Rank", *ranking.columns, "Seeds", *scores, "Against the best"], rows


def _split_name(entry: Entry) -> str:
    metrics = entry.runs[0].metrics
    return f"{metrics['cv']}, {metrics['folds']} fold(s)"


def _inflation_title(entries: Sequence[Entry], columns: Sequence[str]) -> str:
    settings = entries[0].settings
    fixed = [f"{c}={settings[c]}" for c in columns if c in settings and c.partition(".")[0] != "cv"]
    return " ".join(["How much the split inflates the score", *fixed])


def _inflation_cells(entries: Sequence[Entry], metric: str) -> Cells:
    def share(entry: Entry, kind: str) -> str:
        windows = np.mean([run.metrics["test_windows"] for run in entry.runs])
        return percent(entry.mean("leakage", f"share_{kind}") / windows)

    unit = "a day" if is_better_low(metric) else "points"
    rows = [
        [
            _split_name(entry),
            *_score_cells(entry, metric),
            f"{_scale(metric)[0] * (entry.score - entries[-1].score):+.1f} {unit}",
            *(share(entry, kind) for kind in ("samples", "recording", "patient")),
        ]
        for entry in entries
    ]
    shared = ["Share samples", "a recording", "a patient or twin"]
    return ["Split by", RANKING_SCORES[metric], "95% interval", "Over the strictest", *shared], rows


def _table(comparison: Comparison, failures: Mapping[str, str]) -> pd.DataFrame:
    rows = [
        {
            "ranking": _title(ranking),
            "rank": rank,
            **{column: entry.settings.get(column) for column in comparison.columns},
            "seeds": len(entry.runs),
            "metric": comparison.metric,
            "score": entry.score,
            "ci_low": entry.interval[0],
            "ci_high": entry.interval[1],
            "p_holm": entry.p_value,
            **{name: entry.mean("window", name) for name in SCORE_NAMES},
            "recording_accuracy": entry.mean("recording", "accuracy"),
            "warnings": " ".join(entry.runs[0].metrics["warnings"]),
            "runs": " ".join(str(run.folder) for run in entry.runs),
            "status": "finished",
            "error": "",
            **_event_totals(entry),
        }
        for ranking in comparison.rankings
        for rank, entry in enumerate(ranking.entries, 1)
    ]
    rows += [{"runs": name, "status": "failed", "error": error} for name, error in failures.items()]
    table = pd.DataFrame(rows).assign(format_version=FORMAT_VERSION)
    return table.astype({name: "Int64" for name in ("rank", "seeds") if name in table})


def _ranking_figures(ranking: Ranking, metric: str) -> Iterator[Figure]:
    if np.isnan(ranking.entries[0].score):
        return
    if len(ranking.columns) == 2:
        yield _heat_map(ranking, metric)
    if ranking.columns:
        names = [
            ", ".join(f"{column}={entry.settings.get(column)}" for column in ranking.columns)
            for entry in ranking.entries
        ]
        yield _bars(ranking.entries, names, metric)


def _bars(entries: Sequence[Entry], names: Sequence[str], metric: str) -> Figure:
    names = [name[:80] for name in names]
    figure = Figure((4 + 0.07 * max(map(len, names)), 1 + 0.3 * len(entries)), layout="constrained")
    scale, title = _scale(metric)
    axes = figure.add_subplot(xlabel=f"{title}, with 95% interval")
    axes.barh(range(len(entries)), [scale * entry.score for entry in entries], color="#9ec5e8")
    ends = scale * np.array([entry.interval for entry in entries]).T
    axes.hlines(range(len(entries)), *ends, color="black")
    axes.set_xlim(0, None if is_better_low(metric) else 100)
    axes.set_yticks(range(len(entries)), names)
    axes.invert_yaxis()
    return figure


def _natural_order(value: str) -> tuple[float, str]:
    try:
        return float(value), ""
    except ValueError:
        return (_BAND_ORDER.index(value) if value in _BAND_ORDER else np.inf), value


def _heat_map(ranking: Ranking, metric: str) -> Figure:
    cells = {
        tuple(e.settings.get(c, "-") for c in ranking.columns): e.score for e in ranking.entries
    }
    rows, columns = (sorted({key[axis] for key in cells}, key=_natural_order) for axis in (0, 1))
    scale, title = _scale(metric)
    values = scale * np.array(
        [[cells.get((row, column), np.nan) for column in columns] for row in rows]
    )
    figure = Figure((2.2 + 0.9 * len(columns), 1.2 + 0.5 * len(rows)), layout="constrained")
    axes = figure.add_subplot(title=title, ylabel=ranking.columns[0], xlabel=ranking.columns[1])
    lowest, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values) + 1e-9
    axes.imshow(
        values, cmap="Blues", vmin=lowest - 0.1 * span, vmax=lowest + 1.8 * span, aspect="auto"
    )
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    for (row, column), value in np.ndenumerate(values):
        axes.text(column, row, number(value), ha="center", va="center")
    return figure
