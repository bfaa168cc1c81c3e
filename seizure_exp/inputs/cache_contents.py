"""What a cache folder holds."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

KINDS = {"encodings": "encodings", "runs": "progress of runs"}  # each subfolder, and its title


def entries_of(cache: Path, kind: str) -> list[Path]:
    """Only folders named by a digest: `cache_dir` may be a place that holds other things too."""
    return [path for path in cache.glob(f"{kind}/*/") if re.fullmatch("[0-9a-f]{20}", path.name)]


def size_in_bytes(entries: Iterable[Path]) -> int:
    """Of the files below these folders."""
    total = 0
    for entry in entries:
        with suppress(FileNotFoundError):  # a running job replaces its files as we count
            total += sum(file.stat().st_size for file in entry.rglob("*") if file.is_file())
    return total
