"""Pick the verb, run it, and turn a user's mistake into a short message."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

from seizure_exp import verbs
from seizure_exp.api.mistakes import explain
from seizure_exp.core.signals import stop_on_sigterm
from seizure_exp.errors import UserError

VERBS = sorted({module.name for module in pkgutil.iter_modules(verbs.__path__)} - {"train"})
_RESUMING = ("train", "download")


def main() -> NoReturn:
    """The `seizure-exp` program: set up the process, run the command and exit."""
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
        advice = " Repeat the command to continue." if verb in _RESUMING else ""
        print(f"Stopped.{advice}", file=sys.stderr)
        return 130
    except Exception as error:
        message = explain(error)
        if message is None or os.environ.get("SEIZURE_EXP_TRACEBACK"):
            raise
        print(f"Error: {message}", file=sys.stderr)
        return 1
