"""Labelled folders to review, and ways to serve them and to read what a review left."""

import contextlib
import io
import json
import threading
from pathlib import Path

from seizure_exp import cli
from seizure_exp.review.folder import LabelledFolder
from seizure_exp.review.server import serve
from tests.builders import with_rhythms, write_edf

CHANNELS = ["Fp1", "T3", "C3", "O1"]
THREE_SEIZURES = with_rhythms(4, 280, [(30, 20, 3), (140, 20, 3), (240, 20, 3)], seed=50)


def predicted(run, *options, name="a.edf", signals=THREE_SEIZURES, **header):
    """Label `eeg/NAME` into `out`. Gives the recording's path."""
    path = write_edf(Path("eeg", name), CHANNELS, signals, 128, **header)
    assert cli.run(["predict", str(run), "eeg", "--out", "out", *options]) == 0
    return path


@contextlib.contextmanager
def served(folder="out"):
    """The address of a running server."""
    with serve(LabelledFolder(Path(folder).absolute()), 0) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.port}"
        finally:
            server.shutdown()
            thread.join()


def inspected(root):
    """By recording, the (onset, end, label) that `inspect` shows."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert cli.run(["inspect", "dataset=folder", f"dataset.root={root}", "--json"]) == 0
    shown = json.loads(output.getvalue())
    assert not shown["skipped"]
    return {
        recording["id"]: [
            (event["onset"], round(event["onset"] + event["duration"], 2), event["label"])
            for event in recording["events"]
        ]
        for recording in shown["recordings"]
    }


def proposed(stem="a"):
    """The (onset, end) of each event on a page."""
    record = json.loads(Path(f"out/{stem}_page.json").read_text())
    return [(event["onset"], event["end"]) for event in record["proposals"]]
