"""What the README and docs tell a user to type."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from seizure_exp import cli, load_run
from seizure_exp.core.components import build, validated
from seizure_exp.core.settings import Settings
from seizure_exp.errors import UserError
from tests.running import REPOSITORY, SMALL, config, on, spawn, train


def commands_in(path):
    blocks = re.findall(r"```sh\n(.*?)```", path.read_text(), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("seizure-exp")
    ]


def test_the_readmes_commands(clinic, capsys):
    Path("my-eeg").symlink_to(clinic)
    shutil.copy(next(clinic.rglob("*.edf")), "new.edf")
    Path("bonn").mkdir()
    for index, name in enumerate(f"{letter}00{n}" for letter in "ZS" for n in range(6)):
        np.savetxt(
            f"bonn/{name}.txt",
            np.random.default_rng(index).normal(0, 9 + 90 * ("S" in name), 4097),
            "%d",
        )
    commands = commands_in(REPOSITORY / "README.md")
    for arguments in commands:
        if not arguments or arguments[0] not in cli.VERBS:
            data = (
                []
                if "dataset=folder" in arguments
                else ["dataset.patients=2", "dataset.seconds=25"]
            )
            data = ["dataset.root=bonn"] if "dataset=bonn" in arguments else data
            typed = {argument.partition("=")[0] for argument in arguments}
            arguments += [
                s for s in (*SMALL, "cv.folds=2", *data) if s.partition("=")[0] not in typed
            ]
        assert cli.run(arguments) == 0, (arguments, capsys.readouterr().err)
    assert {"-m", "inspect", "compare", "predict"} <= {arguments[0] for arguments in commands}
    (example,) = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "README.md").read_text(), re.DOTALL
    )
    exec(example, names := {})
    assert list(names["annotations"].description) == ["sz"]


def test_the_docs_training_commands_compose():
    commands = [c for page in (REPOSITORY / "docs").glob("*.md") for c in commands_in(page)]
    trainings = [
        c for c in commands if c[0] not in (*cli.VERBS, "--config-dir") and "optuna" not in str(c)
    ]
    assert len(trainings) > 10
    for arguments in trainings:
        firsts = [re.sub(r"=(\[.*?\]|[^,\[]*),.*", r"=\1", a) for a in arguments if "=" in a]
        settings = validated(Settings, config(*firsts), "")
        assert all(
            build(getattr(settings, key), key) for key in ("dataset", "encoder", "model", "cv")
        )


def test_the_docs_example_of_an_own_encoder(clinic, monkeypatch):
    text = (REPOSITORY / "docs/extending.md").read_text()
    for name, content in re.findall(r"`(my_\S+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    monkeypatch.syspath_prepend(Path.cwd())
    (arguments,) = commands_in(REPOSITORY / "docs/extending.md")
    metrics, _ = train("run", *arguments, *on(clinic))
    assert metrics["window"]["auroc"] > 0.9

    del sys.modules["my_lab.folded"]
    with pytest.raises(UserError, match="--allow-code"):
        load_run("run")
    assert "my_lab.folded" not in sys.modules
    assert len(load_run("run", allow_code=True).predict(next(clinic.rglob("*.edf"))).events) == 1


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_runs_once_installed(tmp_path, monkeypatch, origin):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("seizure_exp", "conf"):
        shutil.copytree(
            REPOSITORY / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(REPOSITORY / name, source)
    pip, offline = (
        [sys.executable, "-m", "pip", "-q"],
        ["--no-deps", "--no-index", "--no-build-isolation"],
    )
    if origin == "wheel":
        subprocess.run([*pip, "wheel", *offline, str(source)], check=True)
        requirement = str(next(tmp_path.glob("*.whl")))
    else:
        for words in (
            "init -q",
            "add .",
            "-c user.name=t -c user.email=t@example.org commit -qm t",
        ):
            subprocess.run(["git", *words.split()], cwd=source, check=True)
        requirement = f"git+{source.as_uri()}"
    subprocess.run([*pip, "install", *offline, "--target", str(site), requirement], check=True)
    for folder, installed in (
        ("seizure_exp", site / "seizure_exp"),
        ("conf", site / "seizure_exp/conf"),
    ):
        files = [p.relative_to(source / folder) for p in (source / folder).rglob("*.*")]
        assert [file for file in files if not (installed / file).is_file()] == []

    monkeypatch.setenv("PYTHONPATH", str(site))
    (tmp_path / "empty").mkdir()
    assert str(site) in subprocess.check_output(
        [sys.executable, "-c", "import seizure_exp as s; print(s)"], text=True
    )
    done = spawn(
        *SMALL,
        "dataset.patients=2",
        "dataset.seconds=25",
        "cv.folds=2",
        "tracking.enabled=false",
        cwd="empty",
    )
    assert done.returncode == 0, done.stderr
    assert len(list(Path("empty").rglob("report.html"))) == 1
