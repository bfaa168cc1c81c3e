import pytest

from seizure_exp.api.composition import compose_run
from seizure_exp.core.settings import Invocation

NAMES = [
    ("dataset=bonn encoder=cwt", "encoder=cwt", "cwt: bonn cnn"),
    ("dataset=bonn encoder=cwt model=cnn5", "", "bonn cwt+cnn5"),
    ("method=trees seed=1 fresh=true", "method=trees seed=1", "trees seed=1: simulated"),
    ("method=hvd_cnn encoder=cwt seed=1 seed=2", "", "simulated hvd_cnn encoder=cwt seed=2"),
    ("dataset=bonn dataset.root=x band=delta", "dataset=bonn", "bonn: hvd_cwt+cnn band=delta"),
]


@pytest.mark.parametrize(("typed", "swept", "name"), NAMES)
def test_a_name_says_each_thing_once(typed, swept, name):
    composed, _ = compose_run(typed.split())
    assert Invocation({}, composed.choices, composed.overrides, swept.split()).name == name
