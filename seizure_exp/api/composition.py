"""From a command line's overrides to a configuration, outside a Hydra job."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf, open_dict

from seizure_exp.api.mistakes import as_user_errors
from seizure_exp.core.settings import Invocation

CONFIG_PACKAGE = "seizure_exp.conf"
_GROUPS = (
    "experiment",
    "method",
    "dataset",
    "band",
    "encoder",
    "stacking",
    "model",
    "optimizer",
    "cv",
)


def invocation_of(
    config: DictConfig,
    choices: Mapping[str, Any],
    overrides: Sequence[str],
    swept: Sequence[str] = (),
) -> Invocation:
    """A job's configuration with every value resolved, and how it was asked for."""
    values = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    chosen = {group: str(choices[group]) for group in _GROUPS if choices.get(group)}
    return Invocation(cast(dict[str, Any], values), chosen, list(overrides), list(swept))


def compose_run(
    overrides: Sequence[str], config_dir: str | Path | None = None
) -> tuple[Invocation, Path]:
    """What these overrides ask for, and the folder that the command would write to."""
    if config_dir:
        overrides = [*overrides, f"hydra.searchpath=['file://{Path(config_dir).absolute()}']"]
    with as_user_errors(), _own_hydra():
        config = compose("config", list(overrides), return_hydra_config=True)
        state, folder = config.hydra, Path(config.hydra.run.dir).absolute()
        choices, typed = dict(state.runtime.choices), list(state.overrides.task)
        with open_dict(config):
            del config["hydra"]
        return invocation_of(config, choices, typed), folder


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra is a singleton, and the caller may be a Hydra application too."""
    shared = GlobalHydra.instance()
    callers = shared.hydra
    shared.clear()
    try:
        with initialize_config_module(CONFIG_PACKAGE, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = callers
