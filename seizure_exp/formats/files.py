"""Find recordings below a folder, and open each with the reader for its format."""

import os
from collections.abc import Sequence
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats.arrays import ARRAY_SUFFIXES, open_array
from seizure_exp.formats.edf import EdfSource
from seizure_exp.formats.source import Source

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
MNE_SUFFIXES = (".fif", ".fif.gz", ".vhdr", ".set", ".gdf", ".cnt", ".nxe", ".lay", ".nedf", ".cdt")
_UNREAD = (".npz", ".h5", ".hdf5", ".nwb", ".xdf", ".parquet", ".pkl", ".trc", ".zip", ".edf.gz")
_NOTES = ("readme", "license", "licence", "changes", "labels.", "participants.", "sha256sums")


def files_below(root: Path, suffixes: Sequence[str]) -> list[Path]:
    """In name order, through links, without hidden files and the litter of macOS and Office."""
    found, visited = [], set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        subfolders[:] = [] if real in visited else sorted(filter(_is_wanted, subfolders))
        if real not in visited:
            found += [Path(folder, n) for n in names if n.lower().endswith(tuple(suffixes))]
        visited.add(real)
    return sorted(path for path in found if _is_wanted(path.name))


def recordings_below(root: Path) -> tuple[list[Path], list[Path]]:
    """The recordings, and the array files passed over as side files of EEG formats."""
    eeg = files_below(root, EDF_SUFFIXES + MNE_SUFFIXES)
    # Nihon Kohden's .eeg is a recording; BrainVision's belongs to its .vhdr.
    eeg += [p for p in files_below(root, [".eeg"]) if not p.with_suffix(".vhdr").exists()]
    arrays = [p for p in files_below(root, ARRAY_SUFFIXES) if not p.name.lower().startswith(_NOTES)]
    side = [path for path in arrays if eeg and path.suffix.lower() in (".txt", ".csv")]
    return sorted({*eeg, *arrays} - set(side)), side


def unread_note(root: Path) -> str | None:
    """Names files that may well be recordings, in formats without a reader."""
    if not (unread := files_below(root, _UNREAD)):
        return None
    return (
        f"{len(unread)} file(s), such as {unread[0].name}, are in a format that is not read. "
        "If they hold recordings, unpack them or export them as EDF or .npy."
    )


def open_source(path: Path, sfreq: float | None = None, unit: str | None = None) -> Source:
    """`sfreq` and `unit` describe plain arrays, which carry neither."""
    if not path.exists():
        raise UserError("there is no such file. Check the path")
    if path.suffix.lower() in EDF_SUFFIXES:
        return EdfSource(path)
    if path.suffix.lower() in ARRAY_SUFFIXES:
        return open_array(path, sfreq, unit or "uV")
    from seizure_exp.formats.mne_source import MneSource

    return MneSource.open(path)


def _is_wanted(name: str) -> bool:
    return not name.startswith((".", "~$")) and name != "__MACOSX"
