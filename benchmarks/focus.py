"""python -m benchmarks.focus FOLDER [MODEL...]: does the leading channel lie at a simulated focus?

Each model is trained on simulated patients, and labels the two focal seizures of ten others.
"""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.browsing import run, train
from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.datasets.corpora.synthesis import SFREQ, synthesise
from seizure_exp.labels.events import Event
from tests.builders import write_edf

MODELS = {"detector": ["method=detector"], "best": ["method=best"], "default": []}
TRAINING = ["dataset.patients=8", "classes=[bckg,sz]", "cv=holdout"]
SEED, PATIENTS, SECONDS = 2, 10, 70  # the training data has seed 0
SEIZURES = [Event(25, 25, "fnsz"), Event(25, 25, "cpsz")]


def write_recordings(folder):
    """By name, each recording's electrodes in the order of the seizure's size at them."""
    orders = {}
    for patient in range(PATIENTS):
        for seizure in SEIZURES:
            eeg = synthesise(SEED, patient, SECONDS, seizure)
            # The background does not depend on when the seizure is, so this leaves the seizure.
            background = synthesise(SEED, patient, SECONDS, Event(0, 2, seizure.label))
            sizes = (eeg - background)[:, round(seizure.onset * SFREQ) :].std(axis=1)
            name = f"{patient}-{seizure.label}"
            write_edf(folder / f"{name}.edf", ELECTRODES, eeg, SFREQ)
            orders[name] = [ELECTRODES[index] for index in np.argsort(-sizes)]
    return orders


def leading_electrodes(record):
    """Of the channel that leads the longest event in the seizure; none if it was missed."""
    onset, end = SEIZURES[0].onset, SEIZURES[0].end
    events = [e for e in record["proposals"] if e["onset"] < end and e["end"] > onset]
    if not events:
        return []
    evidence = max(events, key=lambda event: event["end"] - event["onset"])["evidence"]
    return record["drawn"]["modelChannels"][np.argmax(evidence)].split("-")


def main():
    folder, models = Path(sys.argv[1]).absolute(), sys.argv[2:] or MODELS
    orders = write_recordings(folder / "eeg")
    for model in models:
        train(folder, model, *TRAINING, *MODELS[model])
        run(folder, "predict", model, "eeg", "--out", f"{model}-labels")
        ranks = []
        for name, order in orders.items():
            record = json.loads((folder / f"{model}-labels/{name}_page.json").read_text())
            ranks += sorted(map(order.index, leading_electrodes(record)))[:1]
        print(
            f"{model}: {len(ranks)} of {len(orders)} seizures found. The leading channel has the "
            f"electrode where the seizure is largest in {ranks.count(0)}, and one of the two in "
            f"{ranks.count(0) + ranks.count(1)}. Ranks: {ranks}",
            flush=True,
        )


if __name__ == "__main__":
    main()
