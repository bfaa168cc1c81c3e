"""Feed the EDF, table and text parsers mutated files. Each must give a result or a UserError.

python -m tests.fuzzing SECONDS [SEED]    # under a 2 GiB cap; prints each input that fails
"""

import contextlib
import io
import itertools
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl

from seizure_exp.datasets.folder import Folder
from seizure_exp.errors import UserError
from tests.builders import noise, write_edf

PATIENCE_SECONDS = 10  # of CPU, for a file of a few kilobytes
MEMORY_BYTES = 2 * 2**30
STEM = "sub-1/eeg/sub-1_task-a"
PIECES = [
    *b'0 1 -1 9999999 1e308 1e-308 nan inf n/a , ; : . " # % + - @@ ? e 00:00:01 sz end'.split(),
    *(b"\t", b"\n", b"\r", b" ", b"\x00", b"\x14", b"\x15", b"\xff", b"\xc2\xb2", b"\xef\xbb\xbf"),
    *(b"9" * 5000, b"," * 3000, b" " * 3000, b"boundary", b"BAD_ACQ_SKIP", b"9999-99-99 "),
]


def _edf(**settings):
    with tempfile.TemporaryDirectory() as folder:
        signals = [noise(1, 8 * rate, rate)[0] for rate in (16, 16, 8)]
        path = write_edf(
            Path(folder, "a.edf"), ["C3", "C4", "O1"], signals, [16, 16, 8], **settings
        )
        return path.read_bytes()


def _workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["file", "onset", "end", "label"])
    book.active.append(["a.edf", 1, 3, "seizure"])
    book.save(content)
    return content.getvalue()


def _export(head, row):
    return (head + "".join(row(i, *pair) for i, pair in enumerate(noise(2, 48).T))).encode()


def seeds():
    """Folders that read well, as {name: content}. The first file of each is the one to mutate."""
    plain = _edf()
    notes = b"+1\x14sz onset\x14\x00+3\x14sz end\x14\x00+4\x14BAD boundary\x14\x00"
    events = (
        b"onset\tduration\ttrial_type\n-1\tn/a\tx\n1\t0\tsz onset\n3\t0\toffset\n4\t2\tsz_foc\n"
    )
    table = b"file,patient,onset,duration,label\na.edf,P1,1.5,2,seizure\na.edf,P1,0:05,1,GTCS\n"
    clocks = b"File;Recording start;Seizure start;Seizure end\na;23:59:58;00:00:01;00.00.03\n"
    channels = (
        b"name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nC4\tSEEG\tuV\tbad\nO1\tECG\tmV\tn/a\n"
    )
    levels = b'{"trial_type": {"Levels": {"x": "eyes closed"}}}'
    bids = {f"{STEM}_eeg.edf": plain, f"{STEM}_events.tsv": events}
    labelled = _export(
        "time,C3,C4 (mV),label\n", lambda i, a, b: f"{i / 16},{a:.1f},{b:.1f},{int(16 < i < 40)}\n"
    )
    stamped = _export(
        "%Sample Rate = 16 Hz\nIndex, EXG 0, EXG 1, Marker, Timestamp\n",
        lambda i, a, b: f"{i}, {a:.1f}, {b:.1f}, , 2024-01-01 10:00:{i / 16:06.3f}\n",
    )
    commas = _export("Export\nC3;C4\n", lambda i, a, b: f"{a:.1f};{b:.1f}\n".replace(".", ","))
    labchart = _export(
        "Interval=\t0.0625 s\nChannelTitle=\tC3\tC4\nRange=\t2 mV\t2 mV\n",
        lambda i, a, b: f"{i / 16}\t{a:.1f}\t{b:.1f}" + "\t#* blink" * (i == 9) + "\n",
    )
    rows = [["Time", *np.arange(48) * 62.5], ["C3", *noise(1, 48)[0].round(1)]]
    in_rows = "\n".join("\t".join(map(str, row)) for row in rows).encode()
    return [
        {"a.edf": _edf(notes=notes)},
        {"a.edf": _edf(notes=b"+1\x152\x14seizure\x14\x00", onsets=[0, 1, 2, 3, 9, 10, 11, 12])},
        {f"{STEM}_events.tsv": events, f"{STEM}_eeg.edf": plain},
        {f"{STEM}_channels.tsv": channels, **bids},
        {"events.json": levels, **bids},
        {"labels.csv": table, "a.edf": plain},
        {"labels.csv": table.decode().encode("utf-16"), "a.edf": plain},
        {"labels.csv": clocks, "a.edf": plain},
        {"labels.xlsx": _workbook(), "a.edf": plain},
        {"a.txt": labchart},
        {"a.txt": in_rows},
        {
            "a_annotations.csv": b"onset,duration,description\n1970-01-01 00:00:01,2,sz\n",
            "a.edf": plain,
        },
        {"a.json": b'{"events": [{"type": "blink", "start": 1, "end": 2}]}', "a.edf": plain},
        {"notes.txt": b"File name: a.edf\nStart time: 10:00:00\nage,ward\n31,4\n", "a.edf": plain},
        {"a.csv": labelled},
        {"a.txt": stamped},
        {"a.csv": commas},
        {"a.txt": _export("", lambda i, a, b: f"{a:.1f} {b:.1f}\n")},
    ]


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        tokens = [match.span() for match in re.finditer(rb"[\w.+-]+", content)] or [(0, 0)]
        start = rng.randrange(len(content) + 1)
        start, stop = rng.choice([rng.choice(tokens), (start, start + rng.choice([0, 1, 8, 200]))])
        piece = rng.choice(
            [*[rng.choice(PIECES)] * 4, b"", rng.randbytes(2), content[start:stop] * 3]
        )
        if rng.random() < 0.5:  # in place, which an EDF's fixed fields survive
            piece = piece[:8].ljust(min(stop - start, 8))
            stop = start + len(piece)
        content = content[:start] + piece + (content[stop:] if rng.random() > 0.02 else b"")
    return content


def outcome(files, sfreq):
    """`read` or `refused`; any other exception is a fault."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        with contextlib.suppress(UserError):
            corpus = Folder(root=folder, sfreq=sfreq).load()
            for recording, samples in zip(corpus.recordings, corpus.signals, strict=True):
                assert np.isfinite(samples.opening(60)).all()
                assert all(0 <= e.onset < e.end <= 1e7 for e in recording.events)
            return "read"
    return "refused"


def trials(seed):
    """Without end: mutated folders, and the rate to give with each."""
    rng = random.Random(seed)
    for files in itertools.cycle(seeds()):
        name = next(iter(files))
        yield {**files, name: mutated(files[name], rng)}, rng.choice([16, 16, None])


def _give_up(*_):
    raise KeyboardInterrupt("it hangs")  # no reader's `except Exception` can swallow this


def main(seconds, seed=0):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGVTALRM, _give_up)
    counts, deadline = Counter(), time.monotonic() + seconds
    for files, sfreq in itertools.takewhile(lambda _: time.monotonic() < deadline, trials(seed)):
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE_SECONDS)
        try:
            counts[outcome(files, sfreq)] += 1
        except (Exception, KeyboardInterrupt):
            fault = traceback.format_exc(limit=-2)
            counts[fault.splitlines()[1]] += 1
            if counts[fault.splitlines()[1]] == 1:
                print(fault, sfreq, repr(next(iter(files.items())))[:600], flush=True)
    print(dict(counts))
    return 1 if counts.keys() - {"read", "refused"} else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
