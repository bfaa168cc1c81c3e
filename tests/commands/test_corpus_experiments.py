import pytest

from seizure_exp.channels.montage import BANANA
from tests.builders import write_chbmit
from tests.corpora import write_helsinki, write_siena
from tests.running import train


def write_cases(root):
    for case in ("chb01", "chb02", "chb03"):
        write_chbmit(root, case, BANANA, seconds=60)


@pytest.mark.parametrize(
    ("corpus", "write", "patients"),
    [
        ("siena", write_siena, ["PN00", "PN03", "PN12"]),
        ("chbmit", write_cases, ["chb01", "chb02", "chb03"]),
        ("helsinki", write_helsinki, ["eeg1", "eeg2", "eeg3", "eeg4"]),
    ],
)
def test_an_experiment_scores_the_events_of_what_was_downloaded(
    tmp_path, monkeypatch, corpus, write, patients
):
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path)
    write(tmp_path / corpus)
    folds = [] if corpus == "siena" else ["cv.folds=2"]  # the README's few patients need no setting
    metrics, _ = train("run", f"experiment=detector_{corpus}", "trainer.epochs=1", *folds)
    assert (metrics["cv"], metrics["classes"]) == ("patient", ["bckg", "sz"])
    assert list(metrics["event"]["patients"]) == patients
    assert (metrics["event"]["seizures"], metrics["event"]["recordings"]) == (3, len(patients))
