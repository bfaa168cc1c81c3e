"""Open a file of which only some pieces will be read."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def open_for_pieces(path: Path) -> BinaryIO:
    """Open a file for reading, and ask the system not to read ahead in it.

    Linux otherwise reads up to megabytes beyond each piece. Over thousands of recordings, that
    takes longer than the pieces themselves and pushes them out of memory.
    """
    file = path.open("rb")
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
    return file
