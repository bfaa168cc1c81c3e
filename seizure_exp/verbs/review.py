"""`seizure-exp review`: serve the pages that `predict` wrote, and save decisions to disk."""

from __future__ import annotations

import argparse
import contextlib
import sys
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

from seizure_exp.errors import UserError

if TYPE_CHECKING:
    from seizure_exp.review.folder import LabelledFolder

DEFAULT_PORT = 8750


def main(arguments: list[str]) -> int:
    """Serve the pages until Ctrl+C, or file saved reviews. Returns the exit status."""
    options = _parse(arguments)
    from seizure_exp.formats.event_tables import REVIEWED
    from seizure_exp.review.folder import LabelledFolder

    folder = LabelledFolder(options.folder, options.run, options.allow_code, options.device)
    count = sum(entry.page is not None for entry in folder.entries().values())
    if options.add:
        return _add(folder, options.add, options.overwrite)
    from seizure_exp.review.server import LOOPBACK, serve

    with serve(folder, options.port) as server:
        address = f"http://{LOOPBACK}:{server.port}/"
        print(f"Review {count} recording(s) at {address}")
        print(f"Decisions are saved in {options.folder / REVIEWED}. Ctrl+C stops.", flush=True)
        if options.open:
            webbrowser.open(address)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "seizure-exp review", description="Check and correct the events that predict marked."
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="predict's --out")
    parser.add_argument("--port", type=int, default=DEFAULT_PORT, help="0 takes any free one")
    parser.add_argument("--open", action="store_true", help="open the index in a browser")
    parser.add_argument(
        "--add",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="file reviews that offline pages saved, and serve nothing",
    )
    parser.add_argument("--overwrite", action="store_true", help="let --add replace a review")
    parser.add_argument("--run", help="the run that made the events, if it has moved")
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda, cuda:N or mps")
    parser.add_argument("--allow-code", action="store_true", help="import other packages' parts")
    options = parser.parse_args(arguments)
    if not 0 <= options.port <= 65_535:
        parser.error("--port must be from 0 to 65535")
    return options


def _add(folder: LabelledFolder, files: list[Path], overwrite: bool) -> int:
    failed = 0
    for file in files:
        try:
            print(f"{file}: filed as {folder.add(file, overwrite)}")
        except (UserError, OSError) as error:
            print(f"Error: {file}: {error}.", file=sys.stderr)
            failed += 1
    return 1 if failed else 0
