"""The base of the corpora that `seizure-exp download` fetches."""

import re
from pathlib import Path
from typing import ClassVar

from seizure_exp.datasets.dataset import Dataset
from seizure_exp.downloads.release import Release
from seizure_exp.errors import UserError
from seizure_exp.formats.files import files_below, names_below
from seizure_exp.formats.unused import Unused


class PublicCorpus(Dataset):
    """A corpus that `download` can fetch as `release`. It never downloads by itself."""

    release: ClassVar[Release]

    def folder(self) -> Path:
        """Return `root`, or without one the folder in which `download` puts the corpus."""
        if self.root is not None:
            return super().folder()
        folder = self.release.default_folder
        if not files_below(folder, [".edf"]):
            raise UserError(
                f"dataset.root is not set, and {folder} holds no recordings. Point it at your own "
                f"copy, or fetch the corpus ({self.release.extent}; --patients takes a part) with"
                f"\n  seizure-exp download {self.release.name}"
            )
        return folder

    def unread_files(self, labels: str) -> list[Unused]:
        """Return the ledger's entries for all but the recordings and the files named `labels`."""
        read = re.compile(rf"(.*/)?(.*\.edf|{labels})", re.IGNORECASE)
        reason = f"no recording or label file of {self.release.name}"
        names = names_below(self.folder())
        return [Unused("file", name, reason) for name in names if not read.fullmatch(name)]

    def folder_notes(self) -> list[str]:
        """What the user may not know: where the data was found, and that more is on its way."""
        notes = [] if self.root else [f"The data is read from {self.folder()}."]
        if unfinished := len(list(self.folder().rglob(".*.edf.partial"))):
            notes.append(
                f"{unfinished} recording(s) are only partly downloaded and not used. "
                f"Repeat `seizure-exp download {self.release.name}` as before to finish them."
            )
        return notes
