"""Recordings and corpora made for the tests."""

import zlib

import numpy as np

from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.datasets import ArraySource, Dataset, Event, Listing, Recording
from seizure_exp.datasets.folder import Folder

GAIN = 0.1  # physical units per step


def edf_header(labels, n_records, rates, units="uV", reserved="", patient="X"):
    count = len(labels)
    rates = np.broadcast_to(rates, count)
    units = [units] * count if isinstance(units, str) else units
    fields = [("0", 8), (patient, 80), ("X", 80), ("01.01.85", 8), ("00.00.00", 8)]
    fields += [(256 * (count + 1), 8), (reserved, 44), (n_records, 8), (1, 8), (count, 4)]
    fixed = [(-3276.8, 8), (3276.7, 8), (-32768, 8), (32767, 8), ("", 80)]
    fields += [(label, 16) for label in labels] + [("", 80)] * count + [(u, 8) for u in units]
    fields += [field for field in fixed for _ in labels]
    fields += [(int(rate), 8) for rate in rates] + [("", 32)] * count
    return b"".join(str(value).encode("latin-1").ljust(width) for value, width in fields)


def write_edf(path, labels, signals, rates=256, units="uV", onsets=None, notes=b"", **header):
    """One-second records. `onsets` and `notes` add an annotation signal."""
    rates = list(np.broadcast_to(rates, len(labels)).astype(int))
    units = [units] * len(labels) if isinstance(units, str) else list(units)
    columns = [
        np.round(np.asarray(signal) / GAIN).astype("<i2").reshape(-1, rate)
        for signal, rate in zip(signals, rates, strict=True)
    ]
    n_records = len(columns[0])
    if onsets is not None or notes:
        header["reserved"] = "EDF+C" if onsets is None else "EDF+D"
        texts = [b"+%g\x14\x14\x00" % onset for onset in onsets or range(n_records)]
        texts[0] += notes
        columns.append(np.stack([np.frombuffer(t.ljust(120, b"\x00"), "<i2") for t in texts]))
        labels, rates, units = [*labels, "EDF Annotations"], [*rates, 60], [*units, ""]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        edf_header(labels, n_records, rates, units, **header) + np.hstack(columns).tobytes()
    )
    return path


def noise(n_channels, n_samples, seed=0):
    """Microvolts that an EDF holds exactly."""
    return np.round(np.random.default_rng(seed).normal(0, 200, (n_channels, n_samples))) * GAIN


def with_rhythms(n_channels, seconds, rhythms, seed=0, sfreq=128):
    """Noise, with a strong rhythm for each (onset, duration, hz)."""
    signals, time = noise(n_channels, seconds * sfreq, seed), np.arange(seconds * sfreq) / sfreq
    sizes = np.random.default_rng(0).uniform(-150, 150, (n_channels, 1))
    for onset, duration, hz in rhythms:
        wave = np.sin(2 * np.pi * hz * time) + 0.5 * np.sin(6 * np.pi * hz * time)
        signals += (
            (sizes + 40 * np.sign(sizes)) * wave * ((time >= onset) & (time < onset + duration))
        )
    return signals


def write_clinic(root, patients=6):
    """A BIDS folder: 60 s of four channels a patient, with a 3 Hz seizure from 20 to 45 s."""
    for patient in range(patients):
        stem = root / f"sub-{patient}" / "eeg" / f"sub-{patient}_run-1"
        signals = with_rhythms(4, 60, [(20, 25, 3)], patient)
        name = "X F 02-MAY-1951 Jane_Roe"
        write_edf(
            stem.with_name(f"{stem.name}_eeg.edf"),
            ["Fp1", "T3", "C3", "O1"],
            signals,
            128,
            patient=name,
        )
        stem.with_name(f"{stem.name}_events.tsv").write_text(
            "onset\tduration\teventType\trecordingDuration\n20\t25\tsz\t60\n"
        )
    return root


def write_tusz(root, patient, events, version=2, part="train", montage="01_tcp_ar", **edf):
    """One recording with (start, stop, label) events, in either layout."""
    seconds = edf.pop("seconds", 40)
    edf = {"labels": [f"EEG {name}-REF" for name in ELECTRODES], "rates": 128} | edf
    rhythms = [(start, stop - start, 2 + ord(label[0]) % 7) for start, stop, label in events]
    edf.setdefault(
        "signals", with_rhythms(len(edf["labels"]), seconds, rhythms, zlib.crc32(patient.encode()))
    )
    name = f"{patient}_s001_t000.edf"
    if version == 2:
        path = write_edf(root / "edf" / part / patient / "s001_2003" / montage / name, **edf)
        rows = [
            f"{pair},{a},{b},{label},1.0" for pair in ("FP1-F7", "F7-T3") for a, b, label in events
        ]
        header = (
            "# version = csv_v1.0.0\n# bname = x\n#\nchannel,start_time,stop_time,label,confidence"
        )
        path.with_suffix(".csv").write_text("\n".join([header, *rows]) + "\n")
    else:
        path = write_edf(
            root / "edf" / part / montage / "000" / patient / "s001_2003_07_21" / name, **edf
        )
        rows = [f"0.0 {events[0][0]} bckg 1.0", *(f"{a} {b} {label} 1.0" for a, b, label in events)]
        path.with_suffix(".tse").write_text("\n".join(["version = tse_v1.0.0\n", *rows]) + "\n")
    return path


def write_chbmit(root, case, labels, seconds=40):
    """One case with one file, whose seizure runs from 10 to 30 s."""
    signals = with_rhythms(len(labels), seconds, [(10, 20, 3)], int(case[3:]))
    write_edf(root / case / f"{case}_01.edf", labels, signals, 128)
    (root / case / f"{case}-summary.txt").write_text(
        f"File Name: {case}_01.edf\nNumber of Seizures in File: 1\n"
        "Seizure Start Time: 10 seconds\nSeizure End Time: 30 seconds\n"
    )


def recording(name, seconds, events=(), patient=None, part=None, seed=None, sfreq=32):
    data = noise(1, seconds * sfreq, zlib.crc32(name.encode()) if seed is None else seed)
    return Recording(
        name, ArraySource(data, sfreq), tuple(Event(*e) for e in events), patient, part
    )


def corpus_of(recordings, **settings):
    class InMemory(Dataset):
        def list_recordings(self):
            return Listing(list(recordings))

    return InMemory(**settings).load()


def write_annotated(path, marks=(), labels=("C3", "C4"), seconds=60, start=None):
    """An EDF+ at 32 Hz, written by edfio, with (onset, duration, text) annotations."""
    import edfio

    signals = [
        edfio.EdfSignal(row, 32, label=label, physical_dimension="uV", physical_range=(-999, 999))
        for label, row in zip(labels, noise(len(labels), seconds * 32), strict=True)
    ]
    notes = [edfio.EdfAnnotation(onset, duration or None, text) for onset, duration, text in marks]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=notes, starttime=start).write(path)
    return path


def write_rows(path, header, rows):
    """A table, separated by tabs if it is a .tsv. `header` has commas."""
    separator = "\t" if path.suffix == ".tsv" else ","
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [separator.join(map(str, row)) + "\n" for row in [header.split(","), *rows]]
    path.write_text("".join(lines), encoding="utf-8")
    return path


def write_bids(root, subject, events=None, labels=("C3", "C4"), kind="eeg", channels=None):
    """One recording, with its (onset, duration, trial_type) and (name, type, status) rows."""
    stem = root / f"sub-{subject}" / kind / f"sub-{subject}_task-a"
    path = write_edf(
        stem.with_name(f"{stem.name}_{kind}.edf"), labels, noise(len(labels), 1920), 32
    )
    (root / "dataset_description.json").write_text("{}")
    if events is not None:
        write_rows(stem.with_name(f"{stem.name}_events.tsv"), "onset,duration,trial_type", events)
    if channels is not None:
        write_rows(stem.with_name(f"{stem.name}_channels.tsv"), "name,type,status", channels)
    return path


def write_brainvision(folder, marks, seconds=60):
    """Two channels at 32 Hz. A mark without a duration lasts one sample, as the format has it."""
    folder.mkdir(parents=True, exist_ok=True)
    noise(2, seconds * 32).T.astype("<f4").tofile(folder / "a.eeg")
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=31250\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        "Ch1=C3,,1,uV\nCh2=C4,,1,uV\n[Comment]\n"
    )
    rows = "".join(
        f"Mk{index}=Comment,{text},{round(onset * 32) + 1},{round(duration * 32) or 1},0\n"
        for index, (onset, duration, text) in enumerate(marks, 1)
    )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile=a.eeg\n[Marker Infos]\n{rows}",
        encoding="utf-8",
    )


def write_persyst(folder, marks, times="0=100", birth="01/01/90"):
    """60 s of two channels at 32 Hz; `times` is the section that says when samples were taken."""
    folder.mkdir(parents=True, exist_ok=True)
    np.round(noise(2, 1920).T / GAIN).astype("<i2").tofile(folder / "a.dat")
    comments = "".join(f"{onset},{duration},0,0,{text}\n" for onset, duration, text in marks)
    (folder / "a.lay").write_text(
        f"[FileInfo]\nFile=a.dat\nSamplingRate=32\nCalibration={GAIN}\nWaveformCount=2\nDataType=0\n"
        f"[Patient]\nSex=F\nHand=R\nBirthDate={birth}\nTestDate=2020.03.01\nTestTime=00:01:40\n"
        f"[ChannelMap]\nC3=1\nC4=2\n[SampleTimes]\n{times}\n[Comments]\n{comments}"
    )


def read_folder(root, **settings):
    return Folder(root=str(root), **settings).load()


def spans(corpus):
    """For each recording, the onset, end and label of its events."""
    return [[(e.onset, e.end, e.label) for e in r.events] for r in corpus.recordings]
