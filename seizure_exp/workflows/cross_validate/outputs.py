"""Write a finished run's folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure

from seizure_exp.core.atomic import write_json
from seizure_exp.core.settings import Invocation
from seizure_exp.core.version import __version__
from seizure_exp.evaluation.breakdown import describe_data
from seizure_exp.evaluation.events import EventRule
from seizure_exp.reporting import figures
from seizure_exp.reporting.run_report import write_report
from seizure_exp.reporting.terminal import event_sentence
from seizure_exp.run_folder import FORMAT_VERSION, write_csv
from seizure_exp.training.folds import FoldResult
from seizure_exp.training.provenance import Provenance
from seizure_exp.training.saved_model import ModelCard, save_model
from seizure_exp.training.signal_range import measure_range
from seizure_exp.workflows.cross_validate.plan import Plan

_SAMPLE_CLASSES = 8


def describe_run(plan: Plan, invocation: Invocation, code: str) -> dict[str, Any]:
    """The content of `run.json`."""
    corpus, name = plan.corpus, invocation.choices.get("dataset", type(plan.dataset).__name__)
    return {
        "format_version": FORMAT_VERSION,
        "name": plan.settings.tracking.run_name or invocation.name,
        "code_version": f"{__version__}+{code[:10]}",
        "device": str(plan.device),
        "choices": invocation.choices,
        "overridden": invocation.overridden,
        "settings": plan.settings.affecting_results(),
        "classes": plan.windows.classes.members,
        "data": describe_data(name, plan.groups, corpus.notes + plan.windows.notes),
    }


def write_run_folder(
    folder: Path,
    plan: Plan,
    about: dict[str, Any],
    metrics: dict[str, Any],
    predictions: pd.DataFrame,
    results: Sequence[FoldResult],
    rules: list[EventRule],
) -> None:
    """`metrics.json` is removed first and written last, so a folder that has one is whole."""
    for stale in ("metrics.json", "model/model.json", "figures/curves.png", "figures/events.png"):
        (folder / stale).unlink(missing_ok=True)
    write_csv(folder / "predictions.csv", predictions)
    trained_on = {key: metrics[key] for key in ("cv", "folds", "window", "warnings")}
    trained_on |= {
        key: about["data"][key] for key in ("recordings", "patients", "hours", "simulated")
    }
    trained_on |= {"name": about["name"], "dataset": about["data"]["name"]}
    events = None
    if "event" in metrics:
        events = f"Events, rates averaged over patients: {event_sentence(metrics['event'])}"
    learnt = _recordings_learnt_from(plan)
    provenance = Provenance.of([plan.corpus.recordings[i] for i in learnt])
    card = ModelCard(
        recipe=plan.recipe,
        fold_event_rules=rules,
        trained_on=trained_on | {"events": events},
        signal_range=measure_range([plan.corpus.signals[i] for i in learnt], plan.dataset.unit),
        provenance=provenance | plan.inherited if plan.inherited else provenance,
    )
    save_model(folder / "model", card, [result.state for result in results])

    write_report(folder, about, metrics, predictions, _figures(plan, results))
    write_json(folder / "run.json", about)
    (folder / "error.json").unlink(missing_ok=True)
    write_json(folder / "metrics.json", metrics)


def _recordings_learnt_from(plan: Plan) -> list[int]:
    rows = np.concatenate([np.append(fold.train, fold.validation) for fold in plan.split.folds])
    return np.unique(plan.windows.table["recording"].to_numpy()[rows]).tolist()


def _figures(plan: Plan, results: Sequence[FoldResult]) -> Iterator[tuple[str, Figure]]:
    """Those that only a training run has."""
    names, first = plan.windows.classes.names, results[0]
    feature_labels = plan.windows.table["label"].to_numpy()[first.feature_rows]
    yield "tsne", figures.tsne_figure(first.features, feature_labels, names)
    if first.history:
        yield "curves", figures.curves_figure([result.history for result in results])
    samples = [_sample(plan, index) for index in range(len(names))[:_SAMPLE_CLASSES]]
    yield "samples", figures.samples_figure(samples, plan.corpus.sfreq)


def _sample(plan: Plan, label: int) -> figures.Sample:
    """A window of the class, on its channel with most power."""
    rows = plan.windows.table[plan.windows.table["label"] == label]
    row = rows.iloc[[len(rows) // 2]]
    signal = plan.corpus.signals[row["recording"].item()]
    window = next(plan.frontend.cut(signal, row))
    channel = int(window.std(axis=1).argmax())
    encoder = next(iter(plan.frontend.encoding.views.values()))
    encoded = torch.from_numpy(window[None] if encoder.mixes_channels else window[None, [channel]])
    return figures.Sample(
        f"{plan.windows.classes.names[label]}, {signal.montage.channels[channel]}",
        window[channel],
        plan.frontend.components(encoder, torch.from_numpy(window[channel])).numpy(),
        plan.frontend.apply(encoder, encoded)[0, 0].numpy(),
    )
