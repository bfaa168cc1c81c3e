"""The stress table for people: its cells, its conclusion and its figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizure_exp.reporting.terminal import MEAN_EVENT_TITLES, Cells, hours, percent, with_interval

_WINDOW_SCORES = {"auroc": "AUROC", "sensitivity": "Sensitivity", "specificity": "Specificity"}


def stress_cells(table: pd.DataFrame) -> Cells:
    """Return a table with a row for each condition of `stress.csv`."""
    header = ["Condition", *_WINDOW_SCORES.values(), "Warned of"]
    if "found" in table:
        header += MEAN_EVENT_TITLES
    rows = []
    for row in table.to_dict("records"):
        if pd.isna(row["recordings"]):
            firsts = (_WINDOW_SCORES["auroc"], MEAN_EVENT_TITLES[0])
            cells = [row["status"] if title in firsts else "-" for title in header[1:]]
            rows.append([row["condition"], *cells])
            continue
        name = row["condition"] + ("" if row["status"] == "scored" else f" ({row['status']})")
        windows = [percent(row[score]) for score in _WINDOW_SCORES]
        events = _event_cells(row) if "found" in table else []
        rows.append([name, *windows, f"{row['warned']} of {row['recordings']}", *events])
    return header, rows


def _event_cells(row: Mapping[str, Any]) -> list[str]:
    def rate(column: str) -> str:
        name, ends = column.removeprefix("event_"), [row[f"{column}_low"], row[f"{column}_high"]]
        return with_interval({name: row[column], f"{name}_interval": ends}, name)

    return [
        f"{row['found']} of {row['seizures']}",
        rate("event_sensitivity"),
        f"{row['false_alarms']} in {hours(row['hours'])} h",
        rate("false_alarms_per_day"),
    ]


def worst_loss(table: pd.DataFrame) -> tuple[float, str, str] | None:
    """Return the largest fall in window sensitivity or specificity, its score and condition.

    Only conditions under which every recording was scored count. None if nothing falls.
    """
    scored = table[table["status"] == "scored"].set_index("condition")
    values = scored[["sensitivity", "specificity"]].astype(float)
    losses = (values.iloc[0] - values).fillna(0)
    row, column = np.unravel_index(losses.to_numpy().argmax(), losses.shape)
    loss = float(losses.iloc[row, column])
    return (loss, losses.columns[column], losses.index[row]) if loss > 0 else None


def stress_sentences(table: pd.DataFrame) -> list[str]:
    """Say what the worst loss is, and why any condition has no scores."""
    sentences = [f"{row.condition}: {row.note}" for row in table.itertuples() if row.note]
    if worst := worst_loss(table):
        loss, score, condition = worst
        return [f"Worst loss: {100 * loss:.1f} points of {score}, under {condition}.", *sentences]
    return sentences


def stress_figure(table: pd.DataFrame) -> Figure:
    """Plot each score under each condition, against its value on the recordings as they are."""
    panels = {name: f"{title} (%)" for name, title in _WINDOW_SCORES.items()}
    panels |= {"event_sensitivity": "Mean sensitivity\nto seizures (%)"}
    panels |= {"false_alarms_per_day": "Mean false alarms a day"}
    shown = [name for name in panels if name in table and table[name].notna().any()]
    figure = Figure((1.8 + 1.9 * len(shown), 1.1 + 0.27 * len(table)), layout="constrained")
    plots, rows = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0], range(len(table))
    for axes, name in zip(plots, shown, strict=True):
        is_share = name != "false_alarms_per_day"
        columns = [column for column in (name, f"{name}_low", f"{name}_high") if column in table]
        values, *ends = table[columns].to_numpy(float).T * (100 if is_share else 1)
        axes.axvline(values[0], ls=":", color="grey")
        if ends:
            axes.hlines(rows, *ends, color="#9ec5e8")
        axes.plot(values, rows, "o", ms=4, clip_on=False)
        axes.set(xlabel=panels[name], xlim=(0, 100 if is_share else None))
        axes.grid(axis="y", color="#eeeeee")
    statuses = table["status"].map(lambda status: "" if status == "scored" else f" ({status})")
    plots[0].set_yticks(rows, table["condition"] + statuses)
    plots[0].set_ylim(len(table) - 0.5, -0.5)
    intervals = "; bars: 95% intervals" if "found" in table else ""
    figure.suptitle(f"Stress (dotted: as recorded{intervals})")
    return figure
