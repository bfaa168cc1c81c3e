"""The outcome of one check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from seizure_exp.api.mistakes import explain

Status = Literal["ok", "skipped", "FAILED"]


@dataclass(frozen=True)
class Finding:
    """What was checked, how that went, and what was seen."""

    name: str
    status: Status
    detail: str


def checked(name: str, check: Callable[[], str]) -> Finding:
    """Run a check, which returns what it saw or raises what is wrong. No fault stops the others."""
    try:
        return Finding(name, "ok", check())
    except Exception as error:
        return Finding(name, "FAILED", explain(error) or f"{type(error).__name__}: {error}")
