"""python -m benchmarks.focus FOLDER [MODEL...]: does "Why this event" find where a seizure began?

Each model is trained on simulated patients, and labels the focal seizures of twenty others. Half
of these seizures stay where they began. The others spread to the other side, and grow larger there.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.browsing import run, train
from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.datasets.corpora.synthesis import SFREQ, synthesise
from seizure_exp.labels.events import Event
from seizure_exp.review.head import position
from seizure_exp.review.record import read_record
from tests.builders import write_edf

MODELS = {"detector": ["method=detector"], "best": ["method=best"], "default": []}
TRAINING = ["dataset.patients=8", "classes=[bckg,sz]", "cv=holdout"]
SEED, PATIENTS, SECONDS = 2, 20, 90  # the training data has seed 0
ONSET, END = 30, 70
# For each electrode, the index of the one at the same place on the other side.
MIRRORED = [*range(11, 19), 8, 9, 10, *range(8)]


@dataclass
class Truth:
    """Whether a seizure spreads, and the electrodes in the order of its size when it begins."""

    spreads: bool
    electrodes: list[str]


def write_recordings(folder, seed=SEED):
    """Write two recordings of each patient. Returns the truth about each, by its name."""
    truths, rng = {}, np.random.default_rng(seed)
    for patient in range(PATIENTS):
        label = ("fnsz", "cpsz")[patient % 2]
        eeg = synthesise(seed, patient, SECONDS, Event(ONSET, END - ONSET, label))
        # The background does not depend on when the seizure is, so this leaves the seizure.
        seizure = eeg - synthesise(seed, patient, SECONDS, Event(0, 2, label))
        seizure[:, : round(ONSET * SFREQ)] = 0
        sizes = seizure[:, : round((ONSET + 4) * SFREQ)].std(axis=1)
        order = [ELECTRODES[index] for index in np.argsort(-sizes)]
        spreading = eeg - seizure + spread(seizure, ONSET + rng.uniform(4, 12), rng.uniform(0, 0.5))
        for name, signals in {"stays": eeg, "spreads": spreading}.items():
            write_edf(folder / f"{patient}-{name}.edf", ELECTRODES, signals, SFREQ)
            truths[f"{patient}-{name}"] = Truth(name == "spreads", order)
    return truths


def spread(seizure, begins, remaining):
    """Move the seizure to the other side in the 5 s from `begins`, and let it grow to 130% there.

    `remaining` is the share of its size that it keeps where it began.
    """
    moved = np.clip((np.arange(seizure.shape[1]) / SFREQ - begins) / 5, 0, 1)
    return (1 - (1 - remaining) * moved) * seizure + 1.3 * moved * seizure[MIRRORED]


def side_of(electrodes):
    """Return -1 for the left, 1 for the right and 0 for the midline."""
    return np.sign(sum(position(electrode)[0] for electrode in electrodes))


def leading_channels(record):
    """Return the electrodes of the leading channel, by where in the event the evidence is taken."""
    events = [event for event in record.proposals if event.onset < END and event.end > ONSET]
    if not events:
        return {}
    first, longest = events[0], max(events, key=lambda event: event.end - event.onset)
    evidence = {
        "first seconds": first.stages[0].evidence,
        "last stage": events[-1].stages[-1].evidence,
        "whole event": longest.evidence,
    }
    channels = record.plot_data.model_channels
    return {part: channels[np.argmax(values)].split("-") for part, values in evidence.items()}


def report(model, truths, leaders):
    """Print how often each part of the evidence points to where the seizures began."""
    for spreads in (False, True):
        names = [name for name, truth in truths.items() if truth.spreads == spreads]
        found = [name for name in names if leaders[name]]
        kind = "spread" if spreads else "stay"
        print(f"{model}: found {len(found)} of {len(names)} seizures that {kind}.")
        for part in ("first seconds", "whole event", "last stage"):
            pairs = [(leaders[name][part], truths[name].electrodes) for name in found]
            on_side = sum(side_of(leading) == side_of(order[:1]) for leading, order in pairs)
            at_focus = sum(bool(set(leading) & set(order[:2])) for leading, order in pairs)
            print(f"  {part}: {on_side} on the side of onset, {at_focus} at one of its top two")


def main():
    """Train, label and report for each model on the command line, or for all."""
    folder, models = Path(sys.argv[1]).absolute(), sys.argv[2:] or MODELS
    truths = write_recordings(folder / "eeg")
    for model in models:
        train(folder, model, *TRAINING, *MODELS[model])
        labels = folder / f"{model}-labels"
        run(folder, "predict", model, "eeg", "--out", labels)
        report(
            model, truths, {name: leading_channels(read_record(labels, name)) for name in truths}
        )


if __name__ == "__main__":
    main()
