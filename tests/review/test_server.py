"""The server's guards, and what it and `--add` write."""

import json
import os
import shutil
import socket
import sys
from pathlib import Path

import mne
import pandas as pd
import pytest

from seizure_exp import cli
from seizure_exp.errors import UserError
from seizure_exp.review.decisions import Line, Review, read_review, review_text
from seizure_exp.review.folder import LabelledFolder
from seizure_exp.review.server import create_app, serve
from tests.builders import noise, write_edf
from tests.review.reviewing import CHANNELS, THREE_SEIZURES, inspected, predicted, proposed
from tests.running import train

SHORT = THREE_SEIZURES[:, : 60 * 128]


class Desk:
    """A client of the server for the folder `out`, which holds one recording."""

    def __init__(self, out="out"):
        folder = LabelledFolder(Path(out))
        ((key, entry),) = folder.entries().items()
        self.api, self.digest = f"/api/{key}", folder.record(entry).digest
        self.client = create_app(folder).test_client()

    def text(self, *lines):
        lines = lines or [Line(10, 5, "sz", "added", None)]
        return review_text(Review(self.digest, list(lines)), 60)

    def put(self, text=None, replaces="none", **headers):
        address = f"{self.api}/review?replaces={replaces}"
        return self.client.put(address, data=text or self.text(), headers=headers)


@pytest.fixture(scope="module")
def labelled(clinic_run, tmp_path_factory):
    home = tmp_path_factory.mktemp("labelled")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        predicted(clinic_run, name="patient1/a.edf", signals=SHORT)
    return home


@pytest.fixture
def desk(labelled):
    """On a copy of the folders, whose record finds the recording by its relative path."""
    shutil.copytree(labelled, ".", dirs_exist_ok=True)
    record = json.loads(Path("out/a_page.json").read_text())
    record["origin"]["path"] = "/moved/a.edf"
    Path("out/a_page.json").write_text(json.dumps(record))
    return Desk()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "localhost.example.org:8750"},
        {"Origin": "http://example.org"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(desk, headers):
    for address in ("/", "/a.html", f"{desk.api}/blocks/0/0/1"):
        assert desk.client.get(address).status_code == 200
        assert desk.client.get(address, headers=headers).status_code == 403
    assert desk.put(**headers).status_code == 403
    assert not Path("out/reviewed").exists()


def test_only_the_folders_recordings_are_served(desk):
    Path("out/private.html").write_text("private")
    others = ["/private.html", "/a_page.json", "/../eeg/patient1/a.edf", "/api/a/blocks/0/0/1"]
    for address in [
        *others,
        f"{desk.api}/blocks/0/6/1",
        f"{desk.api}/blocks/1/0/1",
        f"{desk.api}/blocks/0/0/17",
    ]:
        assert desk.client.get(address).status_code == 404


def test_it_listens_on_loopback_and_names_a_taken_port(desk, capsys):
    with serve(LabelledFolder(Path("out")), 0) as server:
        assert server.socket.family == socket.AF_INET
        assert server.socket.getsockname() == ("127.0.0.1", server.port)
        assert cli.run(["review", "out", "--port", str(server.port)]) == 1
    assert cli.run(["review", "eeg"]) == 1
    errors = capsys.readouterr().err
    assert "Choose another --port" in errors
    assert "eeg has no index.json" in errors


def test_a_stale_tab_cannot_undo_a_newer_save(desk):
    revision = desk.put().json["revision"]
    other = desk.text(Line(20, 5, "sz", "added", None))
    assert desk.put(other).status_code == 409
    assert inspected("out/reviewed") == {"patient1/a.edf": [(10, 15, "sz")]}
    assert desk.put(other, revision).status_code == 200
    assert "0 of 1 events, 1 added" in desk.client.get("/").text


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("10.00", "58.00", "lies outside a.edf"),
        ("5.00", "0", "needs an onset, a duration"),
        ("\tsz", "\tbckg", "cannot be the type"),
        ("added", "rejected", "cannot be the type"),
        ("added", "maybe", "review must be one of"),
        ("sha-", "sha-0", "not of a.edf"),
        ("\t1\n", "\t2\n", "Upgrade"),
        ("recordingDigest", "x", "no header line"),
    ],
)
def test_a_bad_review_is_refused(desk, old, new, reason):
    answer = desk.put(desk.text().replace(old, new))
    assert answer.status_code == 422
    assert reason in answer.text
    assert not Path("out/reviewed").exists()


def test_reference_labels_are_never_written_over(desk, capsys):
    Path("mine.tsv").write_text(desk.text())
    labels = Path("out/reviewed/patient1/a_events.tsv")
    labels.parent.mkdir(parents=True)
    labels.write_text("mine")
    assert cli.run(["review", "out", "--add", "mine.tsv", "--overwrite"]) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert desk.put().status_code == 409
    assert labels.read_text() == "mine"

    shutil.rmtree("out/reviewed")
    Path("out/reviewed").symlink_to(Path("eeg").absolute())
    assert "place of reference labels" in desk.put().text
    assert not Path("eeg/patient1/a_events.tsv").exists()


def test_add_takes_a_spreadsheets_copy_and_keeps_other_decisions(desk, capsys):
    text = desk.text(Line(10.5, 5, "=1+1", "accepted", (10, 5)))
    resaved = text.replace("\t", ";").replace(".", ",").replace("\n", "\r\n")
    Path("a (1).csv").write_text(resaved, encoding="utf-16")
    Path("other.tsv").write_text(desk.text())
    assert cli.run(["review", "out", "--add", "a (1).csv", "other.tsv"]) == 1
    assert "holds other decisions" in capsys.readouterr().err
    assert (saved := Path("out/reviewed/patient1/a_events.tsv")).read_text() == text
    assert cli.run(["review", "out", "--add", "other.tsv", "--overwrite"]) == 0
    assert read_review(saved).lines == [Line(10, 5, "sz", "added", None)]


def test_a_changed_recording_is_neither_shown_nor_given_the_old_review(desk, clinic_run, capsys):
    desk.put()
    write_edf(Path("eeg/patient1/a.edf"), CHANNELS, noise(4, 60 * 128), 128)
    assert "has changed" in desk.client.get(f"{desk.api}/blocks/0/0/1").text
    assert cli.run(["predict", str(clinic_run), "eeg", "--out", "out"]) == 1
    assert "review of another recording" in capsys.readouterr().err


def test_predicting_again_keeps_reviews_and_mends_their_links(desk, clinic_run):
    desk.put()
    Path("eeg").rename("moved")
    assert cli.run(["predict", str(clinic_run), ".", "--out", "out"]) == 0
    assert inspected("out/reviewed") == {"patient1/a.edf": [(10, 15, "sz")]}
    assert list(pd.read_csv("out/index.csv")["recording"]) == ["a.edf"]

    Path("out/a_events.tsv").write_text(desk.text())  # a download, put in the wrong place
    assert cli.run(["predict", str(clinic_run), "moved", "--out", "out"]) == 1
    assert Path("out/a_events.tsv").read_text() == desk.text()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_with_signs_and_undecodable_bytes_has_a_working_link(clinic_run, capfd):
    sys.stdout.reconfigure(errors="backslashreplace")  # as the command does
    predicted(clinic_run, name=os.fsdecode(b"100% #1? caf\xe9.edf"), signals=SHORT)
    desk = Desk()
    assert 'href="./100%25%20%231%3F%20caf%E9.html"' in desk.client.get("/").text
    assert desk.client.get("/100%25%20%231%3F%20caf%E9.html").status_code == 200
    assert desk.put().status_code == 200


def test_another_model_does_not_explain_these_events(desk, clinic_run):
    card = json.loads((shutil.copytree(clinic_run, Path("run")) / "model/model.json").read_text())
    card["trained_on"]["hours"] += 1
    Path("run/model/model.json").write_text(json.dumps(card))
    folder = LabelledFolder(Path("out"), run="run")
    (entry,) = folder.entries().values()
    with pytest.raises(UserError, match="not the run that made these events"):
        folder.explanation(entry, folder.record(entry).proposals[0])


def test_a_recording_of_several_files_is_linked_whole(clinic_run):
    Path("eeg").mkdir()
    (SHORT.T.astype("<f4")).tofile("eeg/a.eeg")
    Path("eeg/a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\n"
    )
    Path("eeg/a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\n"
        "SamplingInterval=7812.5\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{i}={name},,1,uV\n" for i, name in enumerate(CHANNELS, 1))
    )
    assert cli.run(["predict", str(clinic_run), "eeg", "--out", "out"]) == 0
    Desk().put()
    assert inspected("out/reviewed") == {"a.vhdr": [(10, 15, "sz")]}
    assert mne.io.read_raw("out/reviewed/a.vhdr", verbose="error").n_times == 60 * 128


def test_training_takes_decided_time_and_no_other(desk, clinic):
    ((onset, end),) = proposed()
    lines = [
        Line(0, 10, "bckg", "rejected", None),
        Line(10, 40, "unlabelled", "unreviewed", None),
        Line(50, 10, "sz", "added", None),
    ]
    assert 10 < onset < 50 - 5 < end  # an unreviewed event, with whole windows in it
    desk.put(desk.text(*lines))
    roots = f"dataset.root=[{clinic},out/reviewed]"
    options = ["method=trees", "model.n_trees=5", "cv.folds=2", "events.scan=false"]
    _, predictions = train("again", "dataset=folder", roots, *options)
    rows = predictions[predictions["recording"] == "reviewed/patient1/a.edf"]
    assert dict(zip(rows["onset"], rows["label"], strict=True)) == {
        **dict.fromkeys([0, 2.5, 5], "bckg"),
        **dict.fromkeys([50, 52.5, 55], "sz"),
    }
