"""Generate a tree of the TUH EEG Seizure Corpus's size and layout. It holds no real EEG.

    python -m benchmarks.tusz_tree FOLDER [--share 0.1] [--sparse]

The whole has 7,377 files of 12 minutes from 675 patients, and 4,000 seizures of 68 s. That is
75 GB of noise, or 0.6 GB with `--sparse`.
"""

import argparse
from pathlib import Path

import numpy as np

from tests.builders import GAIN, edf_header

FILES, PATIENTS, SEIZURES = 7377, 675, 4000
FILE_SECONDS, SEIZURE_SECONDS = 720, 68
SEIZURE_ONSETS = (100, 300, 500)  # in the files that have any
RHYTHM_HZ = {"fnsz": 6, "gnsz": 2, "cpsz": 4, "absz": 3, "tnsz": 14, "tcsz": 9}
SPARSE_SECONDS = 5  # of noise at the start of a sparse file, so that no two files are copies
NOISE_UV, SEIZURE_UV = 20, 60

ELECTRODES = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 A1 A2 FZ CZ PZ T1 T2 EKG1"
# Patients take these in turn, so that some recordings have to be resampled, as in the corpus.
AMPLIFIERS = [
    *[("01_tcp_ar", "REF", 256)] * 4,
    ("02_tcp_le", "LE", 250),
    ("01_tcp_ar", "REF", 400),
]
PARTS = ["train", "dev", "train", "eval", "train", "train", "train"]


def write_tree(root, share=1.0, sparse=False):
    """Write `share` of the corpus's files, patients and seizures below `root`."""
    n_files, n_patients, n_seizures = (round(share * n) for n in (FILES, PATIENTS, SEIZURES))
    seizures = _deal_seizures(n_seizures, n_files)
    for index in range(n_files):
        patient = index * n_patients // n_files
        folder, reference, sfreq = AMPLIFIERS[patient % len(AMPLIFIERS)]
        name, session = _patient_name(patient), f"s{index % 100 + 1:03d}"
        folder = Path(root, "edf", PARTS[patient % len(PARTS)], name, f"{session}_2003", folder)
        folder.mkdir(parents=True, exist_ok=True)
        path, events = folder / f"{name}_{session}_t000.edf", seizures.get(index, [])
        labels = [f"EEG {electrode}-{reference}" for electrode in ELECTRODES.split()]
        with path.open("wb") as file:
            file.write(edf_header([*labels, "PHOTIC-REF"], FILE_SECONDS, sfreq, patient=name))
            shape = (SPARSE_SECONDS if sparse else FILE_SECONDS, len(labels) + 1, sfreq)
            end = file.tell() + 2 * FILE_SECONDS * shape[1] * sfreq
            file.write(_records(shape, [] if sparse else events, seed=index).tobytes())
            file.truncate(end)
        path.with_suffix(".csv").write_text(_annotations(path.stem, events))
    return root


def _deal_seizures(n_seizures, n_files):
    """The (onset, type) of the seizures in each file that has any. Such files are spread evenly."""
    per_file, types = len(SEIZURE_ONSETS), list(RHYTHM_HZ)
    n_holders, seizures = -(-n_seizures // per_file), {}
    for number in range(n_seizures):
        holder, place = divmod(number, per_file)
        event = (SEIZURE_ONSETS[place], types[number % len(types)])
        seizures.setdefault(holder * n_files // n_holders, []).append(event)
    return seizures


def _patient_name(number):
    """Eight letters, as in the corpus: aaaaaaaa, aaaaaaab and so on."""
    return "".join(chr(ord("a") + number // 26**place % 26) for place in reversed(range(8)))


def _records(shape, events, seed):
    """EDF samples `[second, channel, sample]`: white noise, and a rhythm during each seizure."""
    rng, (_, n_channels, sfreq) = np.random.default_rng(seed), shape
    microvolts = NOISE_UV * rng.standard_normal(shape, np.float32)
    time = np.arange(SEIZURE_SECONDS * sfreq).reshape(SEIZURE_SECONDS, 1, sfreq) / sfreq
    for onset, kind in events:
        sizes = rng.uniform(-SEIZURE_UV, SEIZURE_UV, (n_channels, 1))
        rhythm = sizes * np.sin(2 * np.pi * RHYTHM_HZ[kind] * time)
        microvolts[onset : onset + SEIZURE_SECONDS] += rhythm
    return (microvolts / GAIN).astype("<i2")


def _annotations(name, events):
    """The corpus's `.csv` for one file, with a row for each event on each of two channels."""
    spans = [(onset, onset + SEIZURE_SECONDS, kind) for onset, kind in events]
    rows = [
        f"{channel},{start:.4f},{stop:.4f},{label},1.0000"
        for channel in ("FP1-F7", "F7-T3")
        for start, stop, label in spans or [(0, FILE_SECONDS, "bckg")]
    ]
    head = ["# version = csv_v1.0.0", f"# bname = {name}", f"# duration = {FILE_SECONDS} secs", "#"]
    return "\n".join([*head, "channel,start_time,stop_time,label,confidence", *rows, ""])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--share", type=float, default=1.0, help="of the files, such as 0.1")
    parser.add_argument("--sparse", action="store_true", help="zeros that take no room on the disk")
    options = parser.parse_args()
    write_tree(options.folder, options.share, options.sparse)


if __name__ == "__main__":
    main()
