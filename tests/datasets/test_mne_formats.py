import gc
import json
import struct
import tracemalloc

import mne
import numpy as np
import pytest
from scipy.io import savemat

from seizure_exp import cli
from seizure_exp.datasets.folder import Folder
from seizure_exp.errors import UserError
from tests.builders import noise, read_folder, spans, write_brainvision, write_edf, write_persyst


def raw_of(data, sfreq=32):
    names = ["C3", "C4", "O1"][: len(data)]
    return mne.io.RawArray(data * 1e-6, mne.create_info(names, sfreq, "eeg"), verbose="error")


@pytest.mark.parametrize("write", [write_brainvision, write_persyst])
@pytest.mark.parametrize("onset", [50, 80])
def test_events_that_mne_drops_or_cuts_are_named(tmp_path, write, onset):
    write(tmp_path, [(onset, 20, "seizure")])
    with pytest.raises(UserError, match=f"end at 60 s.*'seizure' at {onset} s"):
        read_folder(tmp_path)


def test_a_missing_marker_file_is_no_quiet_recording(tmp_path):
    write_brainvision(tmp_path, [(5, 20, "seizure")])
    (tmp_path / "a.vmrk").unlink()
    with pytest.raises(UserError, match=r"a\.vmrk"):
        read_folder(tmp_path)


def test_persyst_gap_across_midnight(tmp_path):
    write_persyst(tmp_path, [(40, 10, "seizure")], "0=86350\n320=86360.01\n960=80.01")
    corpus = read_folder(tmp_path)
    np.testing.assert_allclose(corpus.recordings[0].source.stretches, [(0, 30), (130, 160)])
    assert corpus.recordings[0].events[0].onset == pytest.approx(140)
    np.testing.assert_allclose(
        corpus.signals[0].read(1, 0, 960), noise(2, 1920)[:, 960:], atol=1e-4
    )


def test_what_a_library_prints_stays_out_of_the_json(tmp_path, capsys):
    write_persyst(tmp_path, [], birth="1-MAY-199")
    assert cli.run(["inspect", "dataset=folder", f"dataset.root={tmp_path}", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["recordings"][0]["duration"] == 60


@pytest.mark.filterwarnings("ignore:EDF format requires")
def test_joins_padding_and_channel_marks_of_an_exported_edf(tmp_path):
    data = noise(2, 648)
    raw = mne.concatenate_raws([raw_of(data[:, :336]), raw_of(data[:, 336:])])
    raw.annotations.append(12, 5, "Seizure", [["C3", "C4"]])
    raw.export(tmp_path / "a.edf", verbose="error")
    corpus = read_folder(tmp_path)
    assert corpus.recordings[0].source.stretches == [(0, 10.5), (10.5, 20.25)]
    assert spans(corpus) == [[(12, 17, "sz")]]
    np.testing.assert_allclose(corpus.signals[0].read(1, 0, 312), data[:, 336:], atol=0.01)


def test_edf_annotations_that_lack_their_nul(tmp_path):
    notes = b"+0.000\x14\x14+2.75\x14sz onset\x14+6.25\x14sz end\x14"
    write_edf(tmp_path / "a.edf", ["C3"], noise(1, 256), 32, notes=notes)
    corpus = read_folder(tmp_path)
    assert spans(corpus) == [[(2.75, 6.25, "sz")]]
    assert {text for text, _ in corpus.markers} == {"sz onset", "sz end"}


def test_a_split_fif_is_one_recording_and_a_namesake_is_another(tmp_path):
    raw = raw_of(noise(3, 1200 * 128), 128).set_annotations(mne.Annotations(1000, 20, "seizure"))
    assert len(raw.save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")) == 2
    for name in ("b_raw.fif", "b_raw-1.fif"):
        raw_of(noise(3, 128), 128).save(tmp_path / name, verbose="error")
    corpus = read_folder(tmp_path)
    assert [r.source.duration for r in corpus.recordings] == [1200, 1, 1]
    assert spans(corpus)[0] == [(1000, 1020, "sz")]


@pytest.mark.parametrize("is_nested", [True, False])
def test_one_file_eeglab_sets_do_not_stay_in_memory(tmp_path, is_nested):
    data = noise(2, 100_000).astype(np.float32)
    fields = {"data": data, "nbchan": 2, "trials": 1, "pnts": 100_000, "srate": 100.0}
    fields |= {"chanlocs": np.rec.fromarrays([["C3", "C4"]], names="labels"), "event": []}
    for index in range(8):
        savemat(tmp_path / f"{index}.set", {"EEG": fields} if is_nested else fields)
    read_folder(tmp_path)  # its imports are not what is measured
    tracemalloc.start()
    corpus = read_folder(tmp_path)
    for signal in corpus.signals:
        np.testing.assert_allclose(signal.read(0, 500, 600), data[:, 500:600], atol=1e-4)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 4 * data.nbytes


@pytest.mark.parametrize("width", ["<i2", "<i4"])
def test_neuroscan_without_a_sample_count(tmp_path, width):
    steps = np.round(noise(2, 320))
    samples, head = steps.T.astype(width).tobytes(), bytearray(1050)
    head[:11], head[225:243] = b"Version 3.0", b"05/06/21\x00\x0008:00:00"
    for form, offset, value in [("<H", 370, 2), ("<H", 376, 32), ("<i", 886, 1050 + len(samples))]:
        struct.pack_into(form, head, offset, value)
    for at, name in [(900, b"C3"), (975, b"C4")]:
        head[at : at + 2] = name
        for offset, value in [(19, at / 900), (23, 2.0), (59, 204.8), (71, 1.0)]:
            struct.pack_into("<f", head, at + offset, value)
    (tmp_path / "a.cnt").write_bytes(head + samples + struct.pack("<Bll", 2, 0, 0))
    np.testing.assert_allclose(read_folder(tmp_path).signals[0].opening(60), steps, atol=1e-3)


def test_the_optional_readers_of_mne_are_installed(tmp_path):
    (tmp_path / "a.nedf").write_bytes(b"<a/>".ljust(10240, b"\0"))
    (tmp_path / "b.cdt").write_bytes(bytes(64))
    (tmp_path / "b.cdt.dpa").write_text("SampleFreqHz = 100\nSampleTimeUsec = 10000\n")
    (tmp_path / "c.set").write_bytes(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM" + bytes(512))
    (tmp_path / "d.cnt").write_bytes(b"RIFF" + bytes(1000))
    skipped = Folder(root=str(tmp_path)).survey().skipped
    assert len(skipped) == 4
    assert not [why for why in skipped.values() if "install" in why or "import" in why]
