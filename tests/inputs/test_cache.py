import numpy as np
import pytest

from seizure_exp.core.components import validated
from seizure_exp.core.settings import Settings
from seizure_exp.errors import UserError
from seizure_exp.inputs.cache import cached_encodings
from seizure_exp.workflows.cross_validate.plan import make_plan
from seizure_exp.workflows.cross_validate.workspace import open_workspace
from tests.builders import with_rhythms, write_clinic, write_edf
from tests.running import config, on

VALUES = np.arange(24, dtype=np.float32).reshape(4, 1, 1, 2, 3)


def test_computed_once_and_rebuilt_when_truncated(tmp_path):
    calls = []

    def compute():
        calls.append(1)
        return [{"image": VALUES[:3]}, {"image": VALUES[3:]}]

    def read():
        return cached_encodings(tmp_path / "entry", 4, {"image": (1, 1, 2, 3)}, compute)[
            "image"
        ].tolist()

    assert (read(), read(), len(calls)) == (VALUES.tolist(), VALUES.tolist(), 1)
    (tmp_path / "entry/image.float32").write_bytes(b"cut")
    assert (read(), len(calls)) == (VALUES.tolist(), 2)


def test_too_large_for_the_disk(tmp_path):
    with pytest.raises(UserError, match=r"need 4000000\.00 GB"):
        cached_encodings(tmp_path / "entry", 10**9, {"image": (1, 1, 1000, 1000)}, list)


def test_keys_follow_data_settings_and_code(tmp_path, monkeypatch):
    root = write_clinic(tmp_path / "data", 4)
    (tmp_path / "own_encoder.py").write_text("from seizure_exp.encoders import Scalogram\n")
    monkeypatch.syspath_prepend(tmp_path)

    def keys(*overrides):
        own = ["encoder=cwt", "encoder._target_=own_encoder.Scalogram"]
        with open_workspace(
            make_plan(validated(Settings, config(*on(root), *own, *overrides), ""))
        ) as space:
            return space.encodings, space.attempt

    def changed(*overrides):
        return [new != old for new, old in zip(keys(*overrides), first, strict=True)]

    first = keys()
    assert changed("tracking.run_name=x") == [False, False]
    assert changed("optimizer.lr=0.5") == changed("seed=1") == [False, True]
    for override in (
        "band.order=2",
        "window.overlap=0",
        "dataset.average=true",
        "dataset.notch_hz=50",
        "encoder.wavelet=mexh",
    ):
        assert changed(override) == [True, True]
    assert changed("fresh=true") == [False, True]
    first = keys()
    write_edf(
        next(root.rglob("*.edf")), ["Fp1", "T3", "C3", "O1"], with_rhythms(4, 60, [], 99), 128
    )
    assert changed() == [True, True]
    first = keys()
    (tmp_path / "own_encoder.py").write_text(
        "from seizure_exp.encoders import Scalogram  # edited\n"
    )
    assert changed() == [True, True]
