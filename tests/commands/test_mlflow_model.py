"""The logged model, as MLflow's own tools for serving and for images use it."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from seizure_exp import load_run
from seizure_exp.errors import UserError
from seizure_exp.reporting.mlflow_model import model_description
from seizure_exp.reporting.mlflow_store import MODEL_DATA
from tests.running import REPOSITORY

RUN = REPOSITORY / "tests/stored/format-1/network"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logged") / "model"
    with model_description(RUN / "model") as description:
        shutil.copytree(description, folder)
    shutil.copytree(RUN / "model", folder / MODEL_DATA)
    return folder


def test_the_image_installs_our_wheel_from_another_folder(model, monkeypatch):
    """Follows the Dockerfile without Docker: MLflow's installer runs in WORKDIR, and offline."""
    from click.testing import CliRunner
    from mlflow.models import container
    from mlflow.models.cli import commands

    arguments = ["generate-dockerfile", "-m", str(model), "-d", "context"]
    assert CliRunner().invoke(commands, arguments, catch_exceptions=False).exit_code == 0
    dockerfile = Path("context/Dockerfile").read_text()
    assert "WORKDIR /opt/mlflow" in dockerfile
    assert "env_manager='local'" in dockerfile
    copied = Path("context", re.search(r"COPY (\S+) /opt/ml/model", dockerfile)[1]).absolute()
    # A stranger's package of our name and version, as an index might offer it.
    (ours,) = copied.glob("wheels/*.whl")
    Path("index").mkdir()
    Path("index", re.sub(r"\+\w+", "", ours.name)).write_text("not ours")

    def offline_pip(command):
        trial = ["--no-index", "--find-links", "index", "--no-deps", "--dry-run"]
        return subprocess.Popen([*command, *trial, "--report", "report.json"])

    monkeypatch.setattr(container, "Popen", offline_pip)
    # Hide the package under test from pip, which would otherwise take it for the one required.
    monkeypatch.setenv("PIP_UPGRADE", "1")
    container._install_model_dependencies_to_env(str(copied), "local")
    (installed,) = json.loads(Path("report.json").read_text())["install"]
    assert installed["download_info"]["url"] == ours.as_uri()


def test_the_wheel_works_and_is_never_asked_of_an_index(model):
    (wheel,) = model.glob("wheels/*.whl")
    version = wheel.name.split("-")[1]
    assert "+" in version  # PyPI refuses such a version, so no stranger can publish it
    for name in ("conda.yaml", "python_env.yaml"):
        assert f"seizure_exp=={version}" in (model / name).read_text()
    offline = ["--no-deps", "--no-index", "--no-compile", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, wheel], check=True)
    (metadata,) = Path("site").glob("*.dist-info/METADATA")
    assert "Requires-Dist: torch>=" in metadata.read_text()
    shown = subprocess.check_output(
        [sys.executable, "-m", "seizure_exp", "--info", "searchpath"], cwd="site", text=True
    )
    assert "pkg://seizure_exp.conf" in shown
    assert Path("site/seizure_exp/conf/model/mlp.yaml").is_file()


@pytest.fixture(scope="module")
def ask(model):
    """Send a request's body to the scoring server's own handler. Returns the rows of its answer."""
    import mlflow.pyfunc
    from mlflow.pyfunc.scoring_server import invocations

    loaded = mlflow.pyfunc.load_model(str(model))

    def rows(body):
        answer = invocations(json.dumps(body), "application/json", loaded, None)
        return json.loads(answer.response)["predictions"]

    return rows


def test_serving_takes_each_form_of_request(ask, clinic):
    paths = [str(path) for path in sorted(clinic.rglob("*.edf"))[:2]]
    records = [{"note": "x", "path": path} for path in paths]
    expected = ask({"dataframe_records": records})
    run = load_run(RUN)
    direct = [value for path in paths for value in run.predict(path).windows["p_sz"]]
    assert [row["p_sz"] for row in expected] == pytest.approx(direct)
    for body in (
        {"dataframe_split": {"columns": ["path"], "data": [[path] for path in paths]}},
        {"instances": paths},
        {"instances": [[path] for path in paths]},
        {"instances": records},
        {"inputs": paths},
        {"inputs": {"path": paths}},
        {"inputs": records},
    ):
        assert ask(body) == expected, body
    first = [row for row in expected if row["recording"] == paths[0]]
    assert ask({"inputs": paths[0]}) == ask({"inputs": {"path": paths[0]}}) == first


@pytest.mark.parametrize("inputs", [[], [[0.5, 1.5]], {"file": "a.edf", "age": 3}, ["absent.edf"]])
def test_serving_says_what_is_wrong_with_a_request(ask, inputs):
    from mlflow.exceptions import MlflowException

    with pytest.raises(MlflowException, match=r"Give the paths|absent\.edf") as refusal:
        ask({"inputs": inputs})
    assert refusal.value.get_http_status_code() == 400
    assert isinstance(refusal.value, UserError)
