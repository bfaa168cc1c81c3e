import hashlib
import json
import re
import shlex
import shutil
import threading
import zipfile
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from seizure_exp import cli
from seizure_exp.datasets.corpora import bonn, siena
from seizure_exp.datasets.corpora.chbmit import ChbMit
from seizure_exp.datasets.corpora.helsinki import Helsinki
from seizure_exp.datasets.corpora.siena import Siena
from seizure_exp.downloads import client, download
from seizure_exp.errors import UserError
from seizure_exp.verbs.download import RELEASES
from tests.corpora import write_helsinki, write_siena
from tests.publisher import files_in, physionet, serving, zenodo

SIZE = 40_000
EEG = ["chb01/chb01_01.edf", "chb01/chb01_03.edf", "chb02/chb02_16+.edf", "chb10/chb10_01.edf"]
NAME, TARGET = "chb01_03.edf", Path("out/chb01/chb01_03.edf")
PARTIAL = TARGET.with_name(f".{NAME}.partial")
BASE = "/files/chbmit/1.0.0"


def summary(**seizures):
    times = "Seizure Start Time: 1 seconds\nSeizure End Time: 2 seconds\n"
    return "".join(
        f"File Name: {name}.edf\nNumber of Seizures in File: {count}\n{times * count}"
        for name, count in seizures.items()
    ).encode()


CHBMIT = {name: np.random.default_rng(seed).bytes(SIZE) for seed, name in enumerate(EEG)} | {
    "chb01/chb01-summary.txt": summary(chb01_01=0, chb01_03=1),
    "chb02/chb02-summary.txt": summary(**{"chb02_16+": 1}),
    "chb10/chb10-summary.txt": summary(chb10_01=0),
    "RECORDS-WITH-SEIZURES": b"chb01/chb01_01.edf\n",  # wrong, as the real one is
}


@pytest.fixture(autouse=True)
def no_real_server_folder_or_wait(monkeypatch, tmp_path):
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path / "data" / name)
    monkeypatch.setattr(client, "WAITS_SECONDS", (0.001, 0.002, 0.004))
    for name, release in RELEASES.items():
        paths = tuple(url.split("/", 3)[3] for url in release.urls)
        monkeypatch.setitem(RELEASES, name, replace(release, urls=paths))


@pytest.fixture
def server():
    with serving(physionet("chbmit", CHBMIT)) as server:
        yield server


def get(server, *options):
    return cli.run(["download", "chbmit", "--url", server.url + BASE, "--to", "out", *options])


def saved(folder="out"):
    return {name: data for name, data in files_in(Path(folder)).items() if name != ".download.lock"}


def recordings():
    return [name for name in saved() if name.endswith(".edf")]


def test_physionets_layout_arrives_whole_and_a_repeat_fetches_only_what_is_missing(server, capsys):
    assert get(server) == 0
    assert {f"{BASE}/{name}": data for name, data in saved().items()} == server.content
    assert len(server.gets) == len(set(server.gets))
    TARGET.unlink()
    Path("out", EEG[0]).write_bytes(bytes(SIZE))
    Path("out/chb01/chb01-summary.txt").write_text("my corrections")
    server.gets.clear()
    assert get(server) == 0
    fetched = {name for name, _ in server.gets} - {"SHA256SUMS.txt", "RECORDS"}
    assert fetched == {NAME, "chb01_01.edf", "chb01-summary.txt"}
    assert CHBMIT.items() <= saved().items()
    assert Path("out/chb01/chb01-summary.txt.old").read_text() == "my corrections"
    assert "so replaced: chb01/chb01-summary.txt, chb01/chb01_01.edf" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--patients chb01", EEG[:2]),
        ("--patients 2,CHB10", EEG[2:]),
        ("--patients chb02-chb09 --patients 01", EEG[:3]),
        ("--seizures-only", EEG[1:3]),
        ("--seizures-only --patients 1 10", EEG[1:2]),
    ],
)
def test_choosing_a_part(server, options, expected):
    assert get(server, *options.split()) == 0
    assert recordings() == expected
    assert all(f"{name[:6]}{name[:5]}-summary.txt" in saved() for name in expected)
    assert len(server.gets) == len(set(server.gets))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--patients", "3"], "no patient '3'. Valid: chb01, chb02, chb10."),
        (["--patients", "PN01"], "no patient 'PN01'"),
        (["--patients", ""], "no patient ''"),
        (["--patients", "10", "--seizures-only"], "no recording with a seizure"),
        (["--url", "mirror"], "not a web address"),
        (["--to", f"{__file__}/below"], "is not a folder"),
    ],
)
def test_mistakes_in_the_options(server, capsys, options, message):
    assert get(server, *options) == 1
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_dry_run_tells_size_terms_and_citation_and_saves_nothing(server, capsys):
    assert get(server, "--dry-run", "--seizures-only") == 0
    notes = sum(len(data) for name, data in server.content.items() if not name.endswith(".edf"))
    text = capsys.readouterr().out
    assert f"To fetch: 8 file(s), {(2 * SIZE + notes) / 1000:.1f} kB" in text
    assert all(words in text for words in ("ODC-By", "doi:10.13026/C2K01R"))
    assert not Path("out").exists()
    assert not any(name.endswith(".edf") for name, _ in server.gets)


def test_a_disk_that_is_too_small(server, monkeypatch, capsys):
    free = download.SPARE_BYTES + 3 * SIZE
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    assert get(server) == get(server, "--dry-run") == 1
    assert "--patients or --seizures-only" in capsys.readouterr().err
    assert not Path("out").exists()
    assert get(server, "--seizures-only") == 0


@pytest.mark.parametrize(
    ("settings", "faults", "offsets"),
    [
        ({}, ["cut"], [0, 20_000]),
        ({}, ["cut"] * 5, [0, 20_000, 30_000, 35_000, 37_500, 38_750]),  # more than it retries
        ({"honours_range": False}, ["cut"], [0, 20_000]),
        ({}, ["cut", "other range"], [0, 20_000, 0]),
        ({}, ["cut", "flip"], [0, 20_000, 0]),
        ({}, [429, 503, "cut", 500], [0, 0, 0, 20_000, 20_000]),
        ({"answers_head": False}, [], [0, 0]),
        ({"gives_length": False}, ["cut"], [0, 0]),
    ],
)
def test_passing_faults(server, settings, faults, offsets):
    vars(server).update(settings)
    server.faults[NAME] += faults
    named_too_early = []
    server.before_get = lambda name: named_too_early.append(name == NAME and TARGET.exists())
    assert get(server) == 0
    assert TARGET.read_bytes() == CHBMIT[EEG[1]]
    assert server.offsets_of(NAME) == offsets
    assert not any(named_too_early)
    assert not PARTIAL.exists()


def test_waits_grow_and_follow_retry_after(server, monkeypatch):
    waits = []
    stopped = SimpleNamespace(wait=waits.append, is_set=lambda: False)
    asking = client.Client(print)
    monkeypatch.setattr(asking, "_stopped", stopped)
    for retry_after in ("soon", "7", "86400"):
        server.retry_after = retry_after
        server.faults[NAME] += [429] * 3
        assert asking.read(f"{server.url}{BASE}/{EEG[1]}") == CHBMIT[EEG[1]]
    assert waits == [0.001, 0.002, 0.004, 7, 7, 7, 300, 300, 300]


@pytest.mark.parametrize(
    ("faults", "cause"), [(["flip"] * 2, "SHA256 checksum"), ([429] * 4, "429"), ([404], "404")]
)
def test_a_lasting_fault_loses_only_its_own_file(server, capsys, faults, cause):
    server.faults[NAME] += faults
    assert get(server) == 1
    error = capsys.readouterr().err.partition("Error: ")[2]
    assert all(words in error for words in ("1 of 10", NAME, cause))
    assert recordings() == [EEG[0], *EEG[2:]]
    assert not PARTIAL.exists()


def test_the_next_command_resumes_and_the_dataset_tells_of_the_gap(server, capsys):
    server.faults[NAME] += ["cut", 503, 503, 503]
    assert get(server) == 1
    assert "1 recording(s) are only partly downloaded" in ChbMit(root="out").folder_notes()[0]
    server.gets.clear()
    assert get(server) == 0
    assert "To fetch: 1 file(s), 20.0 kB" in capsys.readouterr().out
    assert server.offsets_of(NAME) == [20_000]
    assert TARGET.read_bytes() == CHBMIT[EEG[1]]


@pytest.mark.parametrize("gives_length", [True, False])
@pytest.mark.parametrize("left", [CHBMIT[EEG[1]], b"other", bytes(2 * SIZE)], ids=len)
def test_whatever_an_earlier_attempt_left(server, left, gives_length):
    server.gives_length = gives_length
    PARTIAL.parent.mkdir(parents=True)
    PARTIAL.write_bytes(left)
    assert get(server) == 0
    assert TARGET.read_bytes() == CHBMIT[EEG[1]]


def test_a_server_that_stays_busy_is_not_asked_for_every_file(capsys):
    many = {f"chb01/chb01_{number:02d}.edf": b"EEG" for number in range(60)}
    with serving(physionet("chbmit", many)) as server:
        server.faults.update({name[6:]: [503] * 9 for name in many})
        assert get(server) == 1
    assert len({name for name, _ in server.gets}) < 20
    assert "60 of 62 file(s) did not arrive" in capsys.readouterr().err


def test_four_files_at_a_time(server):
    together = threading.Barrier(4, timeout=20)
    server.before_get = lambda name: name.endswith(".edf") and together.wait()
    assert get(server) == 0
    assert not together.broken


def test_two_downloads_into_one_folder_fetch_each_file_once(server):
    both = [download.Download(RELEASES["chbmit"], Path("out"), server.url) for _ in range(2)]
    threads = [threading.Thread(target=one.run) for one in both]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert CHBMIT.items() <= saved().items()
    assert server.offsets_of(NAME) == [0]


@pytest.mark.parametrize("path", ["../x.edf", "chb01/../../x.edf", "{}/x.edf", "..\\x.edf", "C:x"])
def test_a_listed_path_that_leaves_the_folder(tmp_path, capsys, path):
    files = {path.format(tmp_path): b"x"}
    for corpus, content in ("chbmit", physionet("chbmit", files)), ("helsinki", zenodo(files)):
        with serving(content) as server:
            assert cli.run(["download", corpus, "--url", server.url, "--to", "out"]) == 1
        assert "outside the folder" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("link", "target"), [(TARGET.parent, "."), (PARTIAL, "file")])
def test_a_link_that_leaves_the_folder(server, tmp_path, capsys, link, target):
    Path("elsewhere").mkdir()
    link.parent.mkdir(parents=True)
    link.symlink_to(tmp_path / "elsewhere" / target)
    assert get(server) == 1
    assert "Remove the link" in capsys.readouterr().err
    assert list(Path("elsewhere").iterdir()) == []


@pytest.mark.parametrize(
    ("sums", "message"),
    [
        (b"<html>Log in</html>", "line 1 of its SHA256SUMS.txt"),
        (b"", "is empty"),
    ],
)
def test_a_bad_list_of_checksums(server, capsys, sums, message):
    server.content[f"{BASE}/SHA256SUMS.txt"] = sums
    assert get(server) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("line", [b"", b"12ab chb01/chb01_03.edf\n"], ids=["absent", "cut short"])
def test_a_recording_without_a_checksum_holds_up_no_other(server, capsys, line):
    sums = f"{BASE}/SHA256SUMS.txt"
    server.content[sums] = re.sub(rb".*chb01_03\.edf\n", line, server.content[sums])
    assert get(server, "--patients", "2") == 0
    assert recordings() == [EEG[2]]
    assert ("line 2 of SHA256SUMS.txt" in capsys.readouterr().err) == bool(line)

    assert get(server) == 1
    error = capsys.readouterr().err.partition("Error: ")[2]
    assert f"{server.url}{BASE}/{EEG[1]}: the server gives no usable checksum" in error
    assert recordings() == [EEG[0], *EEG[2:]]
    assert get(server) == 1  # although it is now the only file that is missing

    TARGET.write_bytes(b"fetched by hand")
    assert get(server) == 0
    assert f"{EEG[1]} is here, but cannot be verified" in capsys.readouterr().err
    assert TARGET.read_bytes() == b"fetched by hand"


@pytest.mark.parametrize("checksum", [{}, {"checksum": None}, {"checksum": "crc32:12ab34cd"}])
def test_a_zenodo_entry_without_a_checksum_holds_up_no_other(capsys, checksum):
    content, address = zenodo({"eeg1.edf": b"EEG"}), "/api/records/4940267"
    record = json.loads(content[address])
    record["files"].append({"key": "eeg2.edf", "size": 3} | checksum)
    with serving(content | {address: json.dumps(record).encode()}) as server:
        command = ["download", "helsinki", "--url", server.url, "--to", "out"]
        assert cli.run([*command, "--patients", "1"]) == 0
        assert cli.run(command) == 1
    assert "eeg2.edf/content: the server gives no usable checksum" in capsys.readouterr().err
    assert recordings() == ["eeg1.edf"]


def test_the_second_address_is_tried_but_never_after_a_mirror(server, monkeypatch, capsys):
    with serving({}) as gone:
        pass
    urls = (gone.url + BASE, server.url + BASE)
    monkeypatch.setitem(RELEASES, "chbmit", replace(RELEASES["chbmit"], urls=urls))
    assert get(gone) == 1
    assert "cannot be reached" in capsys.readouterr().err
    assert server.gets == []
    assert cli.run(["download", "chbmit", "--to", "out"]) == 0
    assert recordings() == EEG


@pytest.mark.parametrize("dataset", [ChbMit, Siena, Helsinki])
def test_a_dataset_without_data_prints_the_command(dataset, tmp_path):
    with pytest.raises(UserError, match=f"\n  seizure-exp download {dataset.__name__.lower()}$"):
        dataset().load()
    assert list(tmp_path.iterdir()) == []


def test_siena_is_found_where_it_was_put(tmp_path, capsys):
    with serving(physionet("siena-scalp-eeg", files_in(write_siena(tmp_path / "site")))) as server:
        command = ["download", "siena", "--url", server.url, "--patients", "PN00,12"]
        assert cli.run([*command, "--seizures-only"]) == 0
        assert cli.run([*command, "--to", "my data (1)"]) == 0
    found = [(r.id, r.events[0].label) for r in Siena().load().recordings]
    assert found == [("PN00/PN00-1.edf", "cpsz"), ("PN12/PN12-1.edf", "cpsz")]
    assert saved("my data (1)") == saved(siena.RELEASE.default_folder)
    suggested = capsys.readouterr().out.rpartition("seizure-exp ")[2]
    assert cli.run(shlex.split(suggested)) == 0
    assert "2 patients, 2 recordings" in capsys.readouterr().out


def test_zenodos_layout(tmp_path, capsys):
    with serving(zenodo(files_in(write_helsinki(tmp_path / "site")))) as server:
        server.gives_length = False  # so that only the record's size reveals the cut
        server.faults["eeg2.edf"] += [429, "cut"]
        server.faults["eeg3.edf"] += ["flip"] * 2
        command = ["download", "helsinki", "--url", f"{server.url}/api/records/4940267"]
        assert cli.run([*command, "--patients", "2-4", "--seizures-only"]) == 1
        assert "eeg3.edf/content: its MD5 checksum" in capsys.readouterr().err
        assert [r.id for r in Helsinki().load().recordings] == ["eeg2.edf"]
        assert server.offsets_of("eeg2.edf")[-1] == Path("site/eeg2.edf").stat().st_size // 2
        assert cli.run(command) == 0
    assert saved("data/seizure-exp/helsinki") == saved("site")


def test_bonns_layout(monkeypatch, capsys):
    content = {}
    for address in bonn.ARCHIVES:
        with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
            archive.writestr(f"{address[-5].upper()}001.txt", f"{ord(address[-5])}\r\n" * 4097)
        content[f"/{address}"] = packed.getvalue()
    sums = {address[1:]: hashlib.sha256(data).hexdigest() for address, data in content.items()}
    monkeypatch.setattr(bonn, "ARCHIVES", sums)
    with serving(content) as server:
        command = ["download", "bonn", "--url", server.url]
        assert cli.run([*command, "--patients", "1"]) == 1
        assert "does not name its patients" in capsys.readouterr().err
        assert cli.run([*command, "--seizures-only"]) == 0
        assert server.gets == [("s.zip", 0)]
        server.faults["z.zip"] += ["cut"]
        assert len(bonn.Bonn(url=server.url).load().recordings) == 5  # it fetches the rest itself
        assert len(server.gets) == 6
