"""Time and memory on generated 18-channel, 256 Hz EDFs: training by corpus size, then `predict`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import SEIZURE_EXP, usage_of
from seizure_exp.channels.montage import BANANA
from tests.builders import GAIN, edf_header, with_rhythms

SEIZURE_ONSET, SEIZURE_SECONDS = 1800, 40


def write_hours(path, hour, seeds):
    """An hour for each seed, with its channels in another order."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(edf_header(BANANA, 3600 * len(seeds), 256))
        for seed in seeds:
            file.write(hour[:, np.random.default_rng(seed).permutation(18)].tobytes())


def write_corpus(root, hour, hours):
    """Ten cases in CHB-MIT's layout, with a seizure in every file."""
    for index in range(hours):
        case = f"chb{index % 10 + 1:02d}"
        write_hours(root / case / f"{case}_{index:02d}.edf", hour, [index])
        with (root / case / f"{case}-summary.txt").open("a") as summary:
            summary.write(
                f"File Name: {case}_{index:02d}.edf\nNumber of Seizures in File: 1\n"
                f"Seizure Start Time: {SEIZURE_ONSET} seconds\n"
                f"Seizure End Time: {SEIZURE_ONSET + SEIZURE_SECONDS} seconds\n"
            )


def report(title, usages):
    (few, small), (many, large) = usages.items()
    for hours, usage in usages.items():
        speed = 3600 * hours / usage.seconds
        print(
            f"{title}, {hours} h: {usage.seconds:.0f} s ({speed:.0f}x real time), "
            f"{usage.private_mb:.0f} MB"
        )
    time_ratio, memory_ratio = large.seconds / small.seconds, large.private_mb / small.private_mb
    print(
        f"{many} h over {few} h: {time_ratio:.1f}x the time, {memory_ratio:.2f}x the memory",
        flush=True,
    )


def main():
    signals = with_rhythms(18, 3600, [(SEIZURE_ONSET, SEIZURE_SECONDS, 3)], sfreq=256)
    hour = (signals / GAIN).astype("<i2").reshape(18, 3600, 256).swapaxes(0, 1).copy()
    with tempfile.TemporaryDirectory() as scratch:
        folder, training, predicting = Path(scratch), {}, {}
        for hours in (10, 100):
            write_corpus(folder / f"corpus{hours}", hour, hours)
            run = f"dataset=chbmit dataset.root=corpus{hours} method=hvd_cnn_lstm trainer.epochs=1"
            run += f" tracking.enabled=false hydra.run.dir=run{hours}"
            training[hours] = usage_of([*SEIZURE_EXP, *run.split()], folder)
        report("Cross-validation", training)
        for hours in (1, 24):
            write_hours(folder / f"long{hours}.edf", hour, range(hours))
            command = f"predict run100 long{hours}.edf --out labels"
            predicting[hours] = usage_of([*SEIZURE_EXP, *command.split()], folder)
        report("Predict", predicting)
        print(f"Page for 24 h: {(folder / 'labels/long24.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
