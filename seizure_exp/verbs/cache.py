"""`seizure-exp cache`: see the cache's size, or clear it."""

import argparse
import contextlib
import re
import shutil
from pathlib import Path

from filelock import FileLock, Timeout

from seizure_exp.core.settings import Settings

_KINDS = {"encodings": "encodings", "runs": "progress of runs"}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("seizure-exp cache", description="Show or clear the cache.")
    default = Settings.model_fields["cache_dir"].default
    parser.add_argument("--dir", type=Path, default=default, help="the cache_dir of your runs")
    parser.add_argument("--clear", action="store_true", help="delete all that no job is using")
    options = parser.parse_args(arguments)
    folder = options.dir.expanduser()
    print(folder.absolute())
    for kind, title in _KINDS.items():
        # Only folders named by a digest: cache_dir may be a place that holds other things too.
        entries = [p for p in folder.glob(f"{kind}/*/") if re.fullmatch("[0-9a-f]{20}", p.name)]
        if options.clear:
            for entry in entries:
                with contextlib.suppress(Timeout), FileLock(entry.with_suffix(".lock"), timeout=0):
                    shutil.rmtree(entry)
        left = [entry for entry in entries if entry.exists()]
        size = sum(
            file.stat().st_size for entry in left for file in entry.rglob("*") if file.is_file()
        )
        cleared = f" ({len(entries) - len(left)} cleared)" * options.clear
        print(f"  {title}: {len(left)} entries, {size / 1e6:.1f} MB{cleared}")
    return 0
