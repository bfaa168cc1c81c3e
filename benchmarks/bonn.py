"""On real Bonn EEG: a six-job sweep against a plain script, and `frp` with everything on auto."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import SEIZURE_EXP, usage_of
from seizure_exp.datasets.corpora.bonn import Bonn
from seizure_exp.encoders import FuzzyRecurrencePlot

SWEEP = (
    "-m dataset=bonn method=hvd_cnn classes=[A,E] image_size=32 band=delta,theta "
    "optimizer=adam,rmsprop,sgd hydra/launcher=joblib"
)
TURNS = 3


def our_sweep(root, *overrides):
    """In an empty folder: no cached encodings, and no MLflow database yet."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [*SEIZURE_EXP, *SWEEP.split(), f"dataset.root={root}", *overrides]
        return usage_of(command, Path(scratch)).seconds


def plain_sweep(root):
    command = [sys.executable, "-m", "benchmarks.plain_sweep", str(root)]
    return usage_of(command, Path(__file__).parents[1]).seconds


def main():
    if not os.environ.get("SEIZURE_EXP_DATA"):
        print("Skipped: set SEIZURE_EXP_DATA to a folder that holds bonn/.")
        return
    root = Path(os.environ["SEIZURE_EXP_DATA"], "bonn").absolute()
    recordings = np.stack([signal.opening(30) for signal in Bonn(root=str(root)).load().signals])
    windows = np.concatenate([recordings[..., s : s + 1736] for s in (0, 868, 1736)])
    FuzzyRecurrencePlot()(windows[:1], 173.61)
    started = time.perf_counter()
    FuzzyRecurrencePlot()(windows, 173.61)
    print(
        f"FRP on auto, all {len(windows)} windows of 10 s: {time.perf_counter() - started:.0f} s",
        flush=True,
    )
    our_sweep(root, "trainer.epochs=1")  # so that Numba has compiled its kernels
    turns = [(our_sweep(root), plain_sweep(root)) for _ in range(TURNS)]
    ours, plain = np.median(turns, axis=0)
    print(f"Six-job sweep: {ours:.0f} s against {plain:.0f} s, {plain / ours:.1f}x")


if __name__ == "__main__":
    main()
