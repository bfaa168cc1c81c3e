import json
import re
import shutil

import numpy as np
import pytest

from seizure_exp.channels.montage import BANANA, ELECTRODES
from seizure_exp.datasets.corpora.chbmit import ChbMit
from seizure_exp.datasets.corpora.simulated import Simulated
from seizure_exp.datasets.corpora.tusz import Tusz
from seizure_exp.datasets.folder import Folder
from seizure_exp.datasets.pooled import Pooled
from seizure_exp.errors import UserError
from seizure_exp.labels.events import Event
from tests.builders import edf_header, noise, write_chbmit, write_tusz


def test_whole_chbmit_from_the_real_summaries_and_layouts(real_data, tmp_path):
    layouts = json.loads((real_data / "chbmit/channel_layouts.json").read_text())
    used = set()
    for summary in (real_data / "chbmit").glob("*/*-summary.txt"):
        (tmp_path / summary.parent.name).mkdir()
        shutil.copy(summary, tmp_path / summary.parent.name)
    for index, name in enumerate((real_data / "chbmit/RECORDS").read_text().split()):
        own = [layout["labels"] for layout in layouts if name[:5] in layout["cases"]]
        labels = own[index % len(own)]
        used.add(tuple(labels))
        with (tmp_path / name).open("wb") as file:  # four hours, sparse on disk
            file.write(edf_header(labels, 14_500, 256))
            file.truncate(file.tell() + 14_500 * 512 * len(labels))
    corpus = ChbMit(root=str(tmp_path)).load()
    assert len(used) == 12
    assert (len(corpus.recordings), corpus.skipped, corpus.montage.channels) == (686, {}, BANANA)
    assert sum(len(r.events) for r in corpus.recordings) == 198
    assert len({r.patient for r in corpus.recordings}) == 23
    by_id = {r.id: r for r in corpus.recordings}
    assert by_id["chb21/chb21_19.edf"].patient == "chb01"
    assert by_id["chb01/chb01_03.edf"].events == (Event(2996, 40, "sz"),)


def test_chbmit_without_its_summary_or_with_a_cut_one(tmp_path):
    write_chbmit(tmp_path, "chb01", BANANA)
    summary = tmp_path / "chb01/chb01-summary.txt"
    assert ChbMit(root=str(tmp_path / "chb01")).load().recordings[0].events == (
        Event(10, 20, "sz"),
    )
    summary.write_text(summary.read_text().split("Seizure End")[0])
    with pytest.raises(UserError, match="a start and an end"):
        ChbMit(root=str(tmp_path)).load()
    summary.unlink()
    with pytest.raises(UserError, match=r"Download chb01-summary\.txt"):
        ChbMit(root=str(tmp_path)).load()


def test_both_tusz_layouts_agree_over_the_real_channel_sets(real_data, tmp_path):
    events = [(2.5, 6.25, "fnsz"), (6.25, 8.0, "gnsz"), (9.0, 11.0, "cpsz")]
    for index, channels in enumerate(
        json.loads((real_data / "tusz/channel_sets.json").read_text())
    ):
        edf = {
            "labels": channels["labels"],
            "rates": channels["rates_hz"],
            "units": channels["units"],
        }
        edf["signals"] = [noise(1, 12 * int(rate), i)[0] for i, rate in enumerate(edf["rates"])]
        for version in (1, 2):
            write_tusz(
                tmp_path / str(version),
                f"{index:08d}",
                events,
                version,
                montage=channels["montage"],
                **edf,
            )
    old, new = (Tusz(root=str(tmp_path / version), montage="tcp").load() for version in "12")
    expected = tuple(Event(start, stop - start, label) for start, stop, label in events)
    assert (
        [r.events for r in old.recordings] == [r.events for r in new.recordings] == [expected] * 12
    )
    assert len(old.montage.channels) == len(new.montage.channels) == 20
    assert set(Tusz(root=str(tmp_path / "2")).load().montage.channels) == set(ELECTRODES) - {
        "FZ",
        "PZ",
    }


def test_tusz_rows_of_one_seizure_merge_to_the_commonest_type(tmp_path):
    write_tusz(
        tmp_path,
        "aaaaaaaa",
        [(10, 20, "fnsz"), (12, 25, "fnsz"), (11, 22, "fnsz"), (18, 24, "gnsz")],
    )
    assert Tusz(root=str(tmp_path)).load().recordings[0].events == (Event(10, 15, "fnsz"),)


def test_tusz_file_without_fz(tmp_path):
    write_tusz(tmp_path, "aaaaaaaa", [(1, 5, "absz")])
    labels = [f"EEG {name}-REF" for name in ELECTRODES if name != "FZ"]
    write_tusz(
        tmp_path, "aaaaaaab", [(1, 5, "absz")], part="dev", montage="03_tcp_ar_a", labels=labels
    )
    assert len(Tusz(root=str(tmp_path), montage="tcp").load().recordings) == 2
    ((name, reason),) = (
        Tusz(root=str(tmp_path), montage="banana", on_error="skip").load().skipped.items()
    )
    assert re.search("aaaaaaab.*lacks the channels FZ-CZ", f"{name} {reason}")
    for choice in ({"parts": ["dev"]}, {"montage_folders": ["03_tcp_ar_a"]}):
        assert [r.patient for r in Tusz(root=str(tmp_path), **choice).load().recordings] == [
            "aaaaaaab"
        ]


def test_pool_has_the_common_pairs_at_one_rate(tmp_path):
    labels = [f"EEG {name}-REF" for name in ELECTRODES if name not in ("FZ", "PZ")]
    write_tusz(tmp_path / "t", "aaaaaaaa", [(1, 5, "absz")], labels=labels, rates=256)
    write_chbmit(tmp_path / "c", "chb01", BANANA)
    sources = {"tusz": Tusz(root=str(tmp_path / "t")), "chbmit": ChbMit(root=str(tmp_path / "c"))}
    corpus = Pooled(sources=sources).load()
    assert corpus.montage.channels == BANANA[:16]
    assert [r.patient for r in corpus.recordings] == ["tusz/aaaaaaaa", "chbmit/chb01"]
    assert [signal.sfreq for signal in corpus.signals] == [128, 128]


def test_siena(real_data):
    corpus = Folder(root=str(real_data / "siena")).load()
    assert (len({r.patient for r in corpus.recordings}), len(corpus.recordings)) == (10, 29)
    assert (sum(len(r.events) for r in corpus.recordings), len(corpus.montage.channels)) == (27, 17)


def test_simulated_absence_is_at_3_hz_and_seeded():
    corpus = Simulated(patients=1).load()
    (event,) = corpus.recordings[0].events
    ictal = corpus.signals[0].read(0, round(event.onset * 256), round(event.end * 256))
    peak = np.fft.rfftfreq(ictal.shape[1], 1 / 256)[np.abs(np.fft.rfft(ictal[8])).argmax()]
    assert event.label == "absz"
    assert 2.5 < peak < 3.6
    again, other = (
        Simulated(patients=2, seed=seed).load().signals[0].opening(1) for seed in (0, 1)
    )
    assert np.array_equal(again, corpus.signals[0].opening(1))
    assert not np.allclose(again, other)
