"""Tables for the terminal, and the number formats that the pages share with them."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

SCORE_NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "f1_weighted": "F1, weighted",
    "f1_macro": "F1, macro",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "auroc": "AUROC",
}
Cells = tuple[list[str], list[list[str]]]  # a header and its rows


def number(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{decimals}f}"


def percent(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{100 * value:.1f}%"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def score_cells(metrics: Mapping[str, Any]) -> Cells:
    titles = {
        "window": "Windows",
        "window_std": "SD over folds",
        "recording": "Recordings",
        "majority_baseline": "Majority class",
    }
    sections = [key for key in titles if key in metrics]
    rows = [
        [title, *(percent(metrics[section].get(name)) for section in sections)]
        for name, title in SCORE_NAMES.items()
    ]
    return ["Score", *(titles[section] for section in sections)], rows


def event_sentence(scores: Mapping[str, Any]) -> str:
    return (
        f"{scores['found']} of {scores['seizures']} seizures found, {scores['false_alarms']} false "
        f"alarm(s) in {scores['hours']:.1f} h. Sensitivity {percent(scores['sensitivity'])}, "
        f"precision {percent(scores['precision'])}, F1 {percent(scores['f1'])}, "
        f"{number(scores['false_alarms_per_day'])} false alarms a day, "
        f"delay {number(scores['delay_seconds'])} s."
    )


def leakage_sentence(metrics: Mapping[str, Any]) -> str:
    shared = metrics["leakage"]
    return (
        f"Of {metrics['test_windows']} test windows, {shared['share_samples']} share samples, "
        f"{shared['share_recording']} a recording and {shared['share_patient']} a known patient or "
        "twin with their training set."
    )


def print_run(name: str, metrics: Mapping[str, Any]) -> None:
    print(f"\n{name}: {metrics['folds']} fold(s) by {metrics['cv']}")
    print_table(*score_cells(metrics))
    if "event" in metrics:
        print("Events, rates averaged over patients:", event_sentence(metrics["event"]))
    print(leakage_sentence(metrics), *metrics["warnings"], sep="\n")
