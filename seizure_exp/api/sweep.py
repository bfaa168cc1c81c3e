"""What a sweep's jobs share, and how Optuna's sweeper is made ready for them."""

import json
import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from omegaconf import DictConfig, read_write

from seizure_exp.api.composition import sweep_overrides
from seizure_exp.core.atomic import write_json
from seizure_exp.evaluation.objectives import is_better_low

_FILE = "sweep.json"


@dataclass(frozen=True)
class Sweep:
    """One launch of a sweep. Its jobs, on whichever machine, read this from its folder."""

    name: str
    keys: list[str]  # the settings that take several values

    @classmethod
    def begin(cls, config: DictConfig, folder: Path) -> Self:
        """Name the sweep that this Hydra configuration asks for, and note it in its folder."""
        overrides = sweep_overrides(config)
        varies = {override.key_or_group: override.is_sweep_override() for override in overrides}
        name = f"{time.strftime('%Y-%m-%d_%H-%M')}_{uuid.uuid4().hex[:4]}"
        sweep = cls(name, [key for key in varies if varies[key]])
        write_json(folder / _FILE, {"format_version": 1, **asdict(sweep)})
        return sweep

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """The sweep that was last begun in this folder, if any."""
        try:
            content = json.loads((folder / _FILE).read_bytes())
            return cls(content["name"], content["keys"])
        except (OSError, ValueError, KeyError):
            return None

    def varying(self, overrides: Sequence[str]) -> list[str]:
        """Those of a job's overrides that tell it from the sweep's other jobs."""
        return [o for o in overrides if o.partition("=")[0].lstrip("+~") in self.keys]


def prepare_optuna(config: DictConfig) -> None:
    """Point the search at `objective`, and create its storage if it has one."""
    sweeper, typed = config.hydra.sweeper, " ".join(config.hydra.overrides.hydra)
    # Its defaults would seek the worst score, and stop at the first trial that diverges.
    defaults = {
        "direction": "minimize" if is_better_low(config.objective) else "maximize",
        "max_failure_rate": 1.0,
    }
    with read_write(sweeper):
        for key, value in defaults.items():
            if f"sweeper.{key}=" not in typed:
                sweeper[key] = value
    if isinstance(sweeper.storage, str) and not sweeper.storage.startswith("redis"):
        _create_storage(sweeper.storage)


def _create_storage(url: str) -> None:
    """Optuna 2 notes its schema's version without a commit, which SQLAlchemy 2 rolls back."""
    from optuna.storages import RDBStorage

    RDBStorage(url, engine_kwargs={"isolation_level": "AUTOCOMMIT"}).engine.dispose()
