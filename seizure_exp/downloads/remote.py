"""A published file, and the places where it lies while and after it is fetched."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from seizure_exp.errors import UserError

_HEX_DIGITS = {"md5": 32, "sha256": 64}
_SPECIAL_ON_WINDOWS = re.compile(r'[\\:*?"<>|\x00-\x1f]')


@dataclass(frozen=True)
class RemoteFile:
    """A file that belongs at `path` below a corpus's folder. `size` is in bytes, where known."""

    path: str
    url: str
    algorithm: str
    checksum: str
    size: int | None = None

    def __post_init__(self) -> None:
        # An absolute path has an empty part, and `..` one of dots alone.
        has_nameless_part = not all(part.strip(". ") for part in self.path.split("/"))
        if has_nameless_part or _SPECIAL_ON_WINDOWS.search(self.path):
            raise UserError(
                f"The server lists {self.path!r}, which is not a plain path and could lead outside "
                "the folder. Nothing was downloaded. Use another server with --url."
            )

    @property
    def is_verifiable(self) -> bool:
        """Whether the server gives a checksum for it that we can use."""
        digits = _HEX_DIGITS.get(self.algorithm)
        return bool(digits and re.fullmatch(f"[0-9a-f]{{{digits}}}", self.checksum))

    @property
    def name(self) -> str:
        """The file's name, without its folders."""
        return PurePosixPath(self.path).name

    @property
    def is_recording(self) -> bool:
        """Whether it holds EEG, as opposed to labels or notes."""
        return self.path.lower().endswith((".edf", ".zip"))

    def matches(self, local: Path) -> bool:
        """Whether `local` is a file with this one's checksum."""
        if not (self.is_verifiable and local.is_file()):
            return False
        with local.open("rb") as file:
            found = hashlib.file_digest(
                file, lambda: hashlib.new(self.algorithm, usedforsecurity=False)
            )
        return found.hexdigest() == self.checksum

    def partial_in(self, folder: Path) -> Path:
        """Return the path of the unfinished file. It is hidden, so that no dataset reads it."""
        return (folder / self.path).with_name(f".{self.name}.partial")

    def bytes_kept_in(self, folder: Path) -> int:
        """Return how many of its bytes earlier attempts have left in `folder`."""
        partial = self.partial_in(folder)
        return partial.stat().st_size if partial.is_file() else 0

    def require_inside(self, folder: Path) -> None:
        """Refuse to write through a link that leaves `folder`."""
        place = self.partial_in(folder).resolve()
        if not place.is_relative_to(folder.resolve()):
            raise UserError(
                f"A link would put {self.path} in {place.parent}, outside {folder}. "
                "Remove the link, or choose another folder with --to."
            )
