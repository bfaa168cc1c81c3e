"""Siena, Helsinki and the UCI CSV, generated in their published layouts."""

import numpy as np

from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.datasets.corpora.siena_lists import clock_text
from tests.builders import edf_header, with_rhythms, write_edf

OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
SCALP = [OLD_NAMES.get(name, name).capitalize() for name in ELECTRODES]
SIENA_LABELS = [*(f"EEG {name}" for name in SCALP), "EKG EKG", "SPO2", "HR", "1", "2", "MK"]
HELSINKI_LABELS = [*(f"EEG {name}-Ref" for name in SCALP), "ECG EKG-REF", "Resp Effort-REF"]
HELSINKI_TABLES = [f"annotations_2017_{expert}.csv" for expert in ("A_fixed", "B", "C")]


def write_silent_edf(path, labels, seconds, sfreq=8, start="00.00.00"):
    """Zeros that take no room on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(edf_header(labels, seconds, sfreq))
        file.truncate(file.tell() + 2 * seconds * sfreq * len(labels))
    return set_start(path, start)


def set_start(path, clock):
    with path.open("r+b") as file:
        file.seek(176)
        file.write(clock.encode())
    return path


def siena_block(number, name, registration, start, end):
    """One seizure of a list. What is None is left out."""
    lines = {
        "File name": name,
        "Registration start time": registration,
        "Registration end time": registration and "23.59.59",
        "Seizure start time": start,
        "Seizure end time": end,
    }
    fields = "".join(f"{key}: {value}\n" for key, value in lines.items() if value)
    return f"\nSeizure n {number}\n{fields}"


def write_siena_list(root, patient, blocks):
    head = f"{patient}\n\nData Sampling Rate: 512 Hz\n\nChannels in EDF files:\nChannel 5: 1  \r\n"
    path = root / patient / f"Seizures-list-{patient}.txt"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((head + blocks).encode())
    return path


def write_siena(root, patients=("PN00", "PN03", "PN12"), seconds=60, sfreq=128):
    """A recording each that passes midnight, with a 3 Hz seizure in its middle third."""
    start, third = 86_400 - seconds // 2, seconds // 3
    for seed, patient in enumerate(patients):
        signals = with_rhythms(len(SIENA_LABELS), seconds, [(third, third, 3)], seed, sfreq)
        path = write_edf(root / patient / f"{patient}-1.edf", SIENA_LABELS, signals, sfreq)
        set_start(path, clock_text(start))
        clocks = [clock_text((start + n * third) % 86_400) for n in range(3)]
        write_siena_list(root, patient, siena_block(1, path.name, *clocks))
    rows = "".join(f"{patient},50,Male,IAS\n" for patient in patients)
    (root / "subject_info.csv").write_text(f"patient_id, age_years, gender, seizure\n{rows}")
    return root


def write_helsinki_tables(root, votes):
    """`votes` gives each baby's number of experts for each second: A, then B, then C."""
    root.mkdir(parents=True, exist_ok=True)
    for expert, name in enumerate(HELSINKI_TABLES):
        lines = [",".join(map(str, votes))]
        for second in range(max(map(len, votes.values()))):
            cells = [
                str(int(v[second] > expert)) if second < len(v) else "" for v in votes.values()
            ]
            lines.append(",".join(cells))
        (root / name).write_bytes("".join(f"{line}\r\n" for line in lines).encode())


def write_helsinki(root, babies=3, seconds=60, sfreq=128):
    """A 3 Hz seizure in each middle third, which one expert ends 4 s later; then a quiet baby."""
    third = seconds // 3
    marked = np.repeat([0, 3, 1, 0], [third, third, 4, seconds - 2 * third - 4])
    votes = dict.fromkeys(range(1, babies + 1), marked) | {babies + 1: np.zeros(2 * third)}
    for baby, own in votes.items():
        rhythms = [(third, third, 3)] if own.any() else []
        signals = with_rhythms(len(HELSINKI_LABELS), len(own), rhythms, baby, sfreq)
        write_edf(root / f"eeg{baby}.edf", HELSINKI_LABELS, signals, sfreq)
    write_helsinki_tables(root, votes)
    return root


def uci_lines(recordings, id_header=""):
    """The header and the shuffled rows for {name: (y, samples)}."""
    rows = [
        ",".join([f'"X{number}.{name}"', *map(str, chunk), str(y)])
        for name, (y, samples) in recordings.items()
        for number, chunk in enumerate(samples[:4094].astype(int).reshape(23, 178).tolist(), 1)
    ]
    np.random.default_rng(0).shuffle(rows)
    names = [id_header, *(f"X{number}" for number in range(1, 179)), "y"]
    return [",".join(f'"{name}"' for name in names), *rows]
