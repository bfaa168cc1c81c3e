"""docs/api.md is the one list of public names, and each of them explains itself."""

import inspect
import pkgutil
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import seizure_exp
from seizure_exp import datasets, encoders
from tests.running import REPOSITORY

LISTED = re.findall(r"~(seizure_exp\S+)", (REPOSITORY / "docs/api.md").read_text())


def test_every_exported_name_is_listed():
    packages = (seizure_exp, datasets, encoders)
    exported = {f"{package.__name__}.{name}" for package in packages for name in package.__all__}
    assert exported - set(LISTED) == {"seizure_exp.__version__"}


def parameters_of(public):
    if hasattr(public, "model_fields"):
        return set(public.model_fields)
    if inspect.isclass(public) and issubclass(public, Exception):
        return set()
    return set(inspect.signature(public).parameters) - {"args", "kwargs"}


@pytest.mark.parametrize("name", LISTED)
def test_a_public_name_explains_its_parameters_and_has_an_example(name):
    public = pkgutil.resolve_name(name)
    text = NumpyDocString(inspect.getdoc(public))
    entries = [*text["Parameters"], *text["Attributes"]]
    explained = {part.strip("* ") for entry in entries for part in entry.name.split(",")}
    assert parameters_of(public) - explained == set()
    assert any(line.startswith(">>>") for line in text["Examples"])
    assert inspect.isclass(public) or text["Returns"]
