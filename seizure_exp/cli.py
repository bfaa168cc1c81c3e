"""Pick the verb, run it, and turn a user's mistake into a short message."""

import difflib
import errno
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from seizure_exp.errors import UserError

VERBS = ("inspect", "compare", "predict", "cache")


def main() -> NoReturn:
    stop_on_sigterm()
    if isinstance(sys.stdout, io.TextIOWrapper):  # names need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """The exit status of `seizure-exp ARGUMENTS`."""
    first = arguments[0] if arguments else ""
    verb, rest = (first, arguments[1:]) if first in VERBS else ("train", arguments)
    try:
        if verb == "train" and first.isalpha():
            raise UserError(
                f"{first} is no command. Valid: {', '.join(VERBS)}, or KEY=VALUE to train."
            )
        return importlib.import_module(f"seizure_exp.verbs.{verb}").main(list(rest))
    except KeyboardInterrupt:
        print("Stopped." + " Repeat the command to continue." * (verb == "train"), file=sys.stderr)
        return 130
    except Exception as error:
        message = explain(error)
        if message is None or os.environ.get("SEIZURE_EXP_TRACEBACK"):
            raise
        print(f"Error: {message}", file=sys.stderr)
        return 1


def stop_on_sigterm() -> None:
    """Clean up as after Ctrl-C, unless a launcher such as submitit has its own plan for it."""
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)


def explain(error: BaseException) -> str | None:
    """What to tell the user, or None for a bug, which deserves its traceback."""
    from hydra.errors import HydraException, OverrideParseException
    from omegaconf.errors import OmegaConfBaseException

    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        return f"{error}." + " Free some space, then repeat the command to continue." * full
    if not isinstance(error, HydraException | OmegaConfBaseException):
        return None
    cause = error.__cause__
    if isinstance(cause, OmegaConfBaseException) and "not in struct" in str(cause):
        valid = [str(key) for key in cause.parent_node or [] if not str(key).startswith("_")]
        valid += ["method", "experiment"] * ("." not in str(cause.full_key))
        guess = "".join(
            f" Did you mean {k}?" for k in difflib.get_close_matches(cause.key, valid, 1)
        )
        return f"{cause.full_key}: no such key.{guess} Valid: {', '.join(valid)}."
    if isinstance(error, OverrideParseException) or "Unknown function" in str(error):
        hint = "A value with accents or brackets needs inner quotes: 'dataset.root=\"EEG (copy)\"'."
        return f"{str(error).splitlines()[0]}\n{hint}"
    return str(error).partition("Config search path")[0].strip() or repr(error)
