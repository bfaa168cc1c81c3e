"""Tell a user's mistake from a bug, and word it."""

import difflib
import errno
from collections.abc import Iterator
from contextlib import contextmanager

from seizure_exp.errors import UserError

# How CUDA and MPS, cuBLAS and cuFFT, and torch's CPU allocator say it, each in a RuntimeError.
_OUT_OF_MEMORY = ("out of memory", "_ALLOC_FAILED", "DefaultCPUAllocator")


def explain(error: BaseException) -> str | None:
    """What to tell the user, or None for a bug, which deserves its traceback."""
    from hydra.errors import HydraException, OverrideParseException
    from omegaconf.errors import OmegaConfBaseException

    if isinstance(error, UserError):
        return str(error)
    if type(error).__name__ == "UncompletedJobError":  # submitit's, which is an extra
        said = " ".join(str(error).splitlines()[:2]).rstrip(".")
        return (
            f"The cluster ended a job early ({said}). If it ran out of time or memory, raise "
            "hydra.launcher.timeout_min or mem_gb. Repeat the command to continue."
        )
    if _is_out_of_memory(error):
        said = ". ".join(str(error).partition("\n")[0].split(". ")[:2]).rstrip(".")
        return (
            f"Out of memory ({said or type(error).__name__}). Lower trainer.batch_size, image_size "
            "or window.seconds, choose a smaller model, or run fewer jobs at once "
            "(hydra.launcher.n_jobs)."
        )
    if isinstance(error, OSError) and not isinstance(error, HydraException):
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return f"{error}. Free some space, then repeat the command to continue."
        return f"{error}."
    if not isinstance(error, HydraException | OmegaConfBaseException):
        return None
    cause = error.__cause__
    if isinstance(cause, OmegaConfBaseException) and "not in struct" in str(cause):
        valid = [str(key) for key in cause.parent_node or [] if not str(key).startswith("_")]
        if "." not in str(cause.full_key):
            valid += ["method", "experiment"]
        guess = "".join(
            f" Did you mean {k}?" for k in difflib.get_close_matches(cause.key, valid, 1)
        )
        return f"{cause.full_key}: no such key.{guess} Valid: {', '.join(valid)}."
    if isinstance(error, OverrideParseException) or "Unknown function" in str(error):
        hint = "A value with accents or brackets needs inner quotes: 'dataset.root=\"EEG (copy)\"'."
        return f"{str(error).splitlines()[0]}\n{hint}"
    return str(error).partition("Config search path")[0].strip() or repr(error)


def _is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, RuntimeError):
        return any(words in str(error) for words in _OUT_OF_MEMORY)
    return isinstance(error, MemoryError)


@contextmanager
def as_user_errors() -> Iterator[None]:
    """Raise the mistakes that Hydra and OmegaConf report as `UserError`s in our words."""
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise UserError(explain(error)) from None
