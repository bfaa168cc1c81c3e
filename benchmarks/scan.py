"""`experiment=detector_chbmit` on generated hours, and from that the time for all of CHB-MIT.

python -m benchmarks.scan [HOURS] [KEY=VALUE...]; 100 hours need 4.3 GB in the temporary folder.
"""

import json
import re
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.measure import SEIZURE_EXP, usage_of
from seizure_exp.channels.montage import CHBMIT
from seizure_exp.core.progress import spoken_duration
from tests.builders import GAIN, edf_header, with_rhythms

# CHB-MIT has 198 seizures in 983 h, and they fill 0.33% of that time.
CHBMIT_HOURS, HOURS_PER_SEIZURE, SEIZURE_SECONDS = 983, 5, 59
SEIZURE_ONSET, PATIENTS, SFREQ = 1800, 10, 256


def as_records(signals):
    """`[second, channel, sample]`, as an EDF stores them."""
    stored = (signals / GAIN).astype("<i2")
    return stored.reshape(len(CHBMIT), -1, SFREQ).swapaxes(0, 1)


def write_corpus(root, hours):
    """Files of an hour with CHB-MIT's 23 channels, rate and share of seizures."""
    quiet = as_records(with_rhythms(len(CHBMIT), 3600, [], sfreq=SFREQ))
    rhythm = [(0, SEIZURE_SECONDS, 3)]
    seizure = as_records(with_rhythms(len(CHBMIT), SEIZURE_SECONDS, rhythm, sfreq=SFREQ))
    for index in range(hours):
        case = f"chb{index * PATIENTS // hours + 1:02d}"
        path = root / case / f"{case}_{index:02d}.edf"
        records = quiet[np.random.default_rng(index).permutation(3600)]
        has_seizure = index % HOURS_PER_SEIZURE == 0
        entry = f"File Name: {path.name}\nNumber of Seizures in File: {int(has_seizure)}\n"
        if has_seizure:
            end = SEIZURE_ONSET + SEIZURE_SECONDS
            records[SEIZURE_ONSET:end] = seizure
            entry += f"Seizure Start Time: {SEIZURE_ONSET} s\nSeizure End Time: {end} s\n"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(edf_header(CHBMIT, 3600, SFREQ) + records.tobytes())
        with (root / case / f"{case}-summary.txt").open("a") as summary:
            summary.write(entry)


def seconds_by_stage(folder, whole_seconds):
    """From the log's times, and those at which the last scan was saved."""
    log = (folder / "run/run.log").read_text()

    def time_of(words):
        stamp = re.search(rf"^(\S+ \S+) INFO {words}", log, re.MULTILINE)[1]
        return datetime.strptime(stamp, "%Y-%m-%d %H:%M:%S,%f").timestamp()

    scanned = max(path.stat().st_mtime for path in folder.rglob("scans/*"))
    stages = {
        "Encoding and training": time_of("Scanning") - time_of("Encoding"),
        "Scanning": scanned - time_of("Scanning"),
    }
    rest = whole_seconds - sum(stages.values())
    return stages | {"Start-up, event rules, reports": rest, "Whole command": whole_seconds}


def main(hours=100, *overrides):
    hours = int(hours)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_corpus(folder / "corpus", hours)
        run = "experiment=detector_chbmit dataset.root=corpus tracking.enabled=false"
        usage = usage_of([*SEIZURE_EXP, *run.split(), "hydra.run.dir=run", *overrides], folder)
        stages = seconds_by_stage(folder, usage.seconds)
        scanned = json.loads((folder / "run/metrics.json").read_text())["event"]["recordings"]
    print(f"{scanned} of {hours} generated hours scanned, in {usage.private_mb:.0f} MB")
    for stage, seconds in stages.items():
        scaled = spoken_duration(seconds * CHBMIT_HOURS / hours)
        print(f"{stage}: {seconds:.0f} s, so {scaled} for {CHBMIT_HOURS} h")
    print(f"Scanning runs at {3600 * hours / stages['Scanning']:.0f}x real time")


if __name__ == "__main__":
    main(*sys.argv[1:])
