"""`report.html` and `figures/`, for a cross-validation and for an evaluation alike."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seizure_exp.core.atomic import write_bytes
from seizure_exp.core.settings import flattened
from seizure_exp.evaluation.columns import labels_and_probabilities
from seizure_exp.reporting import figures, terminal
from seizure_exp.reporting.pages import plotting, png_of, write_page
from seizure_exp.reporting.stress_report import stress_cells, stress_figure, stress_sentences
from seizure_exp.run_records import About, Metrics


def write_report(
    folder: Path,
    about: About,
    metrics: Metrics,
    predictions: pd.DataFrame,
    more_figures: Iterable[tuple[str, Figure]] = (),
    stress: pd.DataFrame | None = None,
) -> None:
    """Draw the scores' figures and `more_figures`, a lazy series of names and figures.

    `stress` is the table of an evaluation under stress.
    """
    images = {}
    with plotting():
        for name, figure in chain(_score_figures(metrics, predictions, stress), more_figures):
            if metrics["simulated"]:
                figure.text(
                    0.995, 0.005, "simulated data", ha="right", va="bottom", color="firebrick"
                )
            images[name] = png_of(figure)
            write_bytes(folder / "figures" / f"{name}.png", images[name])
    write_page(
        folder / "report.html",
        "run.html",
        about=about,
        metrics=metrics,
        split=terminal.split_phrase(metrics),
        scores=terminal.score_cells(metrics),
        leakage=terminal.leakage_sentence(metrics),
        events=terminal.event_sentence(metrics["event"]) if "event" in metrics else None,
        sites=terminal.site_cells(metrics),
        patients=terminal.patient_cells(metrics),
        stress=None if stress is None else stress_cells(stress),
        stress_sentences=[] if stress is None else stress_sentences(stress),
        images=images,
        settings=about["choices"] | flattened(about["settings"]),
    )


def _score_figures(
    metrics: Metrics, predictions: pd.DataFrame, stress: pd.DataFrame | None
) -> Iterator[tuple[str, Figure]]:
    names = metrics["classes"]
    labels, probabilities = labels_and_probabilities(predictions, names)
    if stress is not None:
        yield "stress", stress_figure(stress)
    if "event" in metrics and metrics["event"]["hours"]:
        yield "events", figures.events_figure(metrics["event"])
    yield "confusion", figures.confusion_figure(np.array(metrics["confusion"]), names)
    yield "roc", figures.roc_figure(labels, probabilities, names)
    yield "calibration", figures.calibration_figure(labels, probabilities)
