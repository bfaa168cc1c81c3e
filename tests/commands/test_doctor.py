import re
from pathlib import Path

import pytest
import torch

from seizure_exp import cli
from seizure_exp.diagnostics import agreement, checkup, machine
from seizure_exp.encoders import RawSignal
from seizure_exp.models.mlp import Mlp
from seizure_exp.training.cuda import Cards
from tests.running import options

QUICK = ["encoder=raw", "model=mlp", "--device", "cpu"]


@pytest.fixture(autouse=True)
def without_bounds(monkeypatch):
    """The tests hold in any environment, whatever versions it was installed with."""
    monkeypatch.setattr(machine.metadata, "requires", lambda name: [])


def doctor(capsys, *arguments):
    status = cli.run(["doctor", *arguments])
    lines = re.findall(r"^  (ok|skipped|FAILED) +(\S+) +(.*)", capsys.readouterr().out, re.M)
    return status, {name: (verdict, detail) for verdict, name, detail in lines}


def test_a_sound_machine_passes_and_is_left_as_it_was(capsys):
    status, found = doctor(capsys, "encoder=raw_and_hht", "model=fusion", "--device", "cpu")
    assert status == 0, found
    assert f"torch {torch.__version__.partition('+')[0]}" in found["libraries"][1]
    assert "the first run creates it" in found["tracking"][1]
    assert {found[name][0] for name in ("cache", "fusion", "raw_and_hht")} == {"ok"}
    assert list(Path().iterdir()) == []


def test_it_visits_every_choice_and_the_users_own(capsys, monkeypatch):
    for name in ("check_encoder", "check_model"):
        monkeypatch.setattr(agreement, name, lambda spec, *_: spec["_target_"])
    monkeypatch.setattr(checkup, "find_spec", lambda name: None)
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/own.yaml").write_text("_target_: my_lab.Own\n")
    Path("mine/model/broken.yaml").write_text("defaults: [nothing]\n")
    Path("mine/model/extra.yaml").write_text("_target_: seizure_exp.models.braindecode.Any\n")
    status, found = doctor(capsys, "--config-dir", "mine", "--device", "cpu")
    assert set(found) > {*options("encoder"), *options("model")}
    assert (found["own"], found["broken"][0], status) == (("ok", "my_lab.Own"), "FAILED", 1)
    assert found["extra"] == ("skipped", "needs the braindecode extra")


def test_wrong_kernels_are_caught(capsys, monkeypatch):
    features, encode = Mlp.features, RawSignal.encode

    def wrong_backwards(self, inputs):
        found = features(self, inputs)
        return 2 * found - found.detach() if torch.backends.mkldnn.enabled else found

    monkeypatch.setattr(Mlp, "features", wrong_backwards)
    monkeypatch.setattr(RawSignal, "encode", lambda self, x, hz: encode(self, x.flip(0), hz))
    status, found = doctor(capsys, *QUICK)
    assert (status, found["mlp"][0], found["raw"][0]) == (1, "FAILED", "FAILED")
    assert "gradients off by" in found["mlp"][1]


def test_each_fault_of_the_machine_is_named(capsys, monkeypatch):
    Path("file").touch()
    Path("mlflow.db").write_text("This is no database. " * 20)
    monkeypatch.setattr(machine.metadata, "requires", lambda name: ["numpy>=99"])
    monkeypatch.setattr(machine, "survey_cards", lambda: Cards(faults=["An old driver."]))
    status, found = doctor(capsys, "cache_dir=file/cache", "trainer.device=cuda:99")
    faults = {name: detail for name, (verdict, detail) in found.items() if verdict == "FAILED"}
    assert (status, set(faults)) == (1, {"libraries", "cuda", "cache", "tracking", "device"})
    assert "Install 'numpy>=99'" in faults["libraries"]
    assert "Set cache_dir" in faults["cache"]
    assert "cannot be used" in faults["tracking"]
