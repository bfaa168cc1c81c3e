import functools
import hashlib
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from seizure_exp.datasets.corpora import bonn
from seizure_exp.datasets.corpora.bonn import Bonn
from seizure_exp.errors import UserError
from tests.corpora import uci_lines

SAMPLES = {letter: np.random.default_rng(ord(letter)).integers(-99, 99, 4097) for letter in "ZONFS"}


def text(letter):
    return "".join(f"{value}\r\n" for value in SAMPLES[letter]).encode()


def put(path, member, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if not member:
        return path.write_bytes(content)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, content)
        archive.writestr(f"__MACOSX/._{member}", b"\x00\x05")


@pytest.mark.parametrize(
    "layout",
    [
        "{0}/{1}",
        "Dataset/{0}/{1}",
        "Non-Seizure/Set X/{1}",
        "{1}",
        "{0}.zip:{1}",
        "all.zip:x/{0}/{1}",
    ],
)
def test_layouts(tmp_path, layout):
    for letter in SAMPLES:
        path, _, member = layout.format(
            letter, f"{letter}001.{'TXT' if letter == 'N' else 'txt'}"
        ).partition(":")
        put(tmp_path / path, member, text(letter))
    put(tmp_path / "also/z.zip", "Z001.txt", text("Z"))
    corpus = Bonn(root=str(tmp_path)).load()
    found = {
        r.events[0].label: s.opening(30)[0].tolist()
        for r, s in zip(corpus.recordings, corpus.signals, strict=True)
    }
    assert found == {
        label: SAMPLES[letter].tolist() for letter, label in zip("ZONFS", "ABCDE", strict=True)
    }
    assert (len(corpus.recordings), corpus.sfreq) == (5, 173.61)


def test_bad_files_are_named(tmp_path):
    put(tmp_path / "Z001.txt", "", text("Z")[:5000])
    put(tmp_path / "bomb.zip", "S001.txt", b"0" * 2**21)
    put(tmp_path / "cut.zip", "", b"PK\x03\x04")
    with pytest.raises(
        UserError, match=r"(?s)Z001.txt: .*4097.*bomb.zip: .*limit.*cut.zip: .*not a readable zip"
    ):
        Bonn(root=str(tmp_path)).load()


def test_download_checks_sums_and_says_where_files_go(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path / "data" / name)
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    sums = {}
    for name in bonn.ARCHIVES:
        put(tmp_path / "site" / name, f"{name[-5].upper()}001.txt", text(name[-5].upper()))
        sums[name] = hashlib.sha256((tmp_path / "site" / name).read_bytes()).hexdigest()
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        dataset = Bonn(url=f"http://127.0.0.1:{server.server_port}")
        with pytest.raises(UserError, match=r"(?s)SHA256.*data/seizure-exp/bonn by hand"):
            dataset.load()
        monkeypatch.setattr(bonn, "ARCHIVES", sums)
        assert len(dataset.load().recordings) == 5
        server.shutdown()
    assert len(dataset.load().recordings) == 5  # with the server gone
    assert "Andrzejak" in capsys.readouterr().err


def test_real_folders_and_archives_agree_and_have_112_twins(real_data):
    plain, zipped = (Bonn(root=str(real_data / name)).load() for name in ("bonn", "bonn-zips"))
    assert [r.source.digest for r in plain.recordings] == [
        r.source.digest for r in zipped.recordings
    ]
    assert (len(plain.recordings), len(plain.twins)) == (500, 112)


UCI = {
    name: (y, SAMPLES[letter])
    for name, y, letter in zip(
        ["V1.6", "V1.60", "V1", "V1.791", "V12"], range(1, 6), "SFNOZ", strict=True
    )
}


def lines_to(path, lines, member=""):
    put(path, member, "\n".join(lines).encode())
    return str(path)


def labelled_samples(corpus):
    return {
        r.id: (r.events[0].label, s.opening(30)[0].tolist())
        for r, s in zip(corpus.recordings, corpus.signals, strict=True)
    }


def test_uci_rows_are_joined_however_they_are_kept(tmp_path):
    header, *rows = lines = uci_lines(UCI)
    lines_to(tmp_path / "split/train.csv", [header, *rows[:80]])
    lines_to(tmp_path / "split/test.csv", [header, *rows[70:]])
    lines_to(tmp_path / "split/scores.csv", ["model,accuracy", "knn,0.9"])
    saved_again = [f"{n or ''},{line}" for n, line in enumerate(uci_lines(UCI, "Unnamed: 0"))]
    expected = {
        name: ("EDCBA"[y - 1], samples[:4094].tolist()) for name, (y, samples) in UCI.items()
    }
    for root in (
        lines_to(tmp_path / "data.csv", lines),
        lines_to(tmp_path / "pandas.csv", saved_again),
        lines_to(tmp_path / "mirrored.csv", [";".join(x.split(",")[::-1]) for x in lines]),
        lines_to(tmp_path / "archive.zip", uci_lines(UCI, "Unnamed"), "Epileptic Seizure.csv"),
        str(tmp_path / "split"),
    ):
        corpus = Bonn(root=root).load()
        assert labelled_samples(corpus) == expected
        assert [r.id for r in corpus.recordings if r.events[0].is_seizure] == ["V1.6"]
    put(tmp_path / "Z001.txt", "", text("Z"))
    corpus = Bonn(root=str(tmp_path)).load()
    assert [r.id for r in corpus.recordings] == ["Z001.txt"]
    assert "CSVs are not read): data.csv" in corpus.notes[1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:-1], "lacks 1 of its 23 rows"),
        (lambda lines: [x.partition(",")[2] for x in lines], "line 2 has no id.*would leak"),
        (lambda lines: [x.rpartition(",")[0] for x in lines], "no column y"),
        (lambda lines: [lines[0], lines[1][:-1] + "0"], "line 2 has y = 0"),
        (
            lambda lines: [*lines, lines[1].replace(",", ",1000", 1).replace("0-", "")],
            "contradicts",
        ),
        (lambda lines: [*lines[:-1], lines[-1][:300]], "line 116: .* is not a number"),
        (lambda lines: [lines[0], "X1.V1," + "1.772," * 178 + "1"], "decimal or a thousand"),
        (lambda lines: ["a,b", "1,2"], "lacks the UCI CSV's columns"),
    ],
)
def test_a_damaged_uci_file(tmp_path, damage, message):
    with pytest.raises(UserError, match=message):
        Bonn(root=lines_to(tmp_path / "data.csv", damage(uci_lines(UCI)))).load()


def test_a_uci_file_cut_from_the_real_sets_gives_them_back(real_data, tmp_path):
    originals = labelled_samples(Bonn(root=str(real_data / "bonn")).load()).values()
    expected = {f"V1.{n}": (label, samples[:4094]) for n, (label, samples) in enumerate(originals)}
    cut = {name: (5 - "ABCDE".index(label), np.array(x)) for name, (label, x) in expected.items()}
    corpus = Bonn(root=lines_to(tmp_path / "data.csv", uci_lines(cut))).load()
    assert len(expected) == 500
    assert labelled_samples(corpus) == expected
    assert len(corpus.twins) == 112
