"""`init_from`."""

import contextlib
import json
import shutil
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file

from seizure_exp import cli
from tests.builders import write_clinic
from tests.running import on, train

QUICK = ["trainer.epochs=1", "events.scan=false", "cv.folds=2"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """`old/` and `new/` hold three patients each, and `start/` is a run on `old/`."""
    home = tmp_path_factory.mktemp("fine-tuning")
    write_clinic(home / "old")
    (home / "new").mkdir()
    for patient in (3, 4, 5):
        shutil.move(home / "old" / f"sub-{patient}", home / "new")
    with contextlib.chdir(home):
        train("start", *on(home / "old"), "encoder=stft", "model=pooled_cnn", "events.scan=false")
    return home


def arguments(home, data, start=None):
    start = start or home / "start"
    return [f"init_from={start}", "dataset=folder", f"dataset.root={home / data}", *QUICK]


def refusal(capsys, *overrides):
    assert cli.run([*overrides, "tracking.enabled=false"]) != 0
    return " ".join(capsys.readouterr().err.split())


def weights(run):
    return load_file(Path(run, "model/fold-0.safetensors"))


def test_a_frozen_trunk_stays_and_its_patients_are_remembered(home, capsys):
    metrics, _ = train("tuned", *arguments(home, "new"), "fine_tune.freeze_trunk=true")
    before, after = weights(home / "start"), weights("tuned")
    changed = {key for key in before if not torch.equal(before[key], after[key])}
    assert changed == {"head.weight", "head.bias"}
    assert not any("init_from" in warning for warning in metrics["warnings"])
    assert "has seen 3 of" in refusal(capsys, *arguments(home, "old", "tuned"))


def test_other_classes_get_a_new_head(home):
    still = ["optimizer.lr=0", "trainer.keep=last"]
    train("tuned", *arguments(home, "new"), "classes=[sz,bckg]", *still)
    before, after = weights(home / "start"), weights("tuned")
    assert torch.equal(before["local.0.weight"], after["local.0.weight"])
    assert not torch.allclose(before["head.weight"], after["head.weight"], atol=1e-2)


def test_data_at_another_rate_is_resampled_to_the_saved_one(home):
    train("tuned", *arguments(home, "new"), "dataset.sfreq=200")
    assert json.loads(Path("tuned/model/model.json").read_text())["recipe"]["sfreq"] == 128


def test_seen_patients_are_refused_unless_allowed(home, capsys):
    message = refusal(capsys, *arguments(home, "old"))
    assert "has seen 3 of this run's test patients" in message
    assert "fine_tune.allow_seen_patients=true" in message
    metrics, _ = train("tuned", *arguments(home, "old"), "fine_tune.allow_seen_patients=true")
    assert any("scores are too good" in warning for warning in metrics["warnings"])


def test_a_run_without_digests_is_checked_by_its_names(home, capsys):
    card = shutil.copytree(home / "start", Path("early")) / "model/model.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | {"provenance": None}))
    assert "has seen 3 of" in refusal(capsys, *arguments(home, "old", "early"))


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("model=cnn", "this run asks for"),
        ("image_size=64", "do not fit"),
        ("fine_tune.fold=2", "has folds 0 to 1"),
        ("init_from=nowhere", "no model/model.json"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(home, capsys, override, cause):
    assert cause in refusal(capsys, *arguments(home, "new"), override)
