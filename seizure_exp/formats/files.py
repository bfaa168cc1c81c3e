"""Find recordings below a folder, and open each with the reader for its format."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats import bids
from seizure_exp.formats.arrays import ARRAY_SUFFIXES, open_array
from seizure_exp.formats.edf import EdfSource
from seizure_exp.formats.source import Source
from seizure_exp.formats.text import require_fetched

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
MNE_SUFFIXES = (".fif", ".fif.gz", ".vhdr", ".set", ".gdf", ".cnt", ".nxe", ".lay", ".nedf", ".cdt")
_UNREAD = (
    *(".npz", ".h5", ".hdf5", ".nwb", ".xdf", ".parquet", ".pkl", ".trc", ".zip", ".edf.gz"),
    ".tmet",  # of a MEF3 folder
)
_NOTES = ("readme", "license", "licence", "changes", "labels.", "participants.", "sha256sums")
_PART_NUMBER = re.compile(r"-\d+(?=\.fif)|(?<=_split-)\d+")


def files_below(
    root: Path, suffixes: Sequence[str], set_aside: Callable[[Path], bool] = lambda folder: False
) -> list[Path]:
    """In name order, through links, without hidden files and the litter of macOS and Office."""
    found, visited = [], set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        wanted = [n for n in subfolders if _is_wanted(n) and not set_aside(Path(folder, n))]
        subfolders[:] = [] if real in visited else sorted(wanted)
        if real not in visited:
            found += [Path(folder, n) for n in names if n.lower().endswith(tuple(suffixes))]
        visited.add(real)
    return sorted(path for path in found if _is_wanted(path.name))


def raw_files_below(root: Path, suffixes: Sequence[str]) -> list[Path]:
    """Without what BIDS sets apart from raw EEG: derivatives, source data, other data types."""
    found = files_below(root, suffixes, bids.is_set_aside)
    return [path for path in found if not bids.is_other_data(path.absolute())]


def recordings_below(root: Path) -> tuple[list[Path], list[Path]]:
    """The recordings, and the array files passed over as side files of EEG formats."""
    eeg = raw_files_below(root, (*EDF_SUFFIXES, *MNE_SUFFIXES, ".eeg", ".dat"))
    eeg = _without_later_parts([path for path in eeg if _is_recording(path)])
    arrays = raw_files_below(root, ARRAY_SUFFIXES)
    arrays = [path for path in arrays if not path.name.lower().startswith(_NOTES)]
    side = [path for path in arrays if eeg and path.suffix.lower() in (".txt", ".csv")]
    return sorted({*eeg, *arrays} - set(side)), side


def unread_note(root: Path) -> str | None:
    """Names files that may well be recordings, but have no reader or are not the raw EEG."""
    notes = []
    if unread := raw_files_below(root, _UNREAD):
        notes.append(
            f"{len(unread)} file(s), such as {unread[0].name}, are in a format that is not read. "
            "If they hold recordings, unpack them or export them as EDF or .npy."
        )
    readable = EDF_SUFFIXES + MNE_SUFFIXES
    if apart := sorted(set(files_below(root, readable)) - set(raw_files_below(root, readable))):
        notes.append(
            f"{len(apart)} file(s), such as {apart[0].relative_to(root).as_posix()}, are not "
            "read: in BIDS they are derived, source or other data, not raw EEG."
        )
    return " ".join(notes) or None


def open_source(
    path: Path, sfreq: float | None = None, unit: str | None = None, label_column: str | None = None
) -> Source:
    """`sfreq`, `unit` and `label_column` describe plain arrays, which need not carry them."""
    require_fetched(path)
    if not path.exists():
        raise UserError("there is no such file. Check the path")
    source: Source
    if path.suffix.lower() in EDF_SUFFIXES:
        source = EdfSource(path)
    elif path.suffix.lower() in ARRAY_SUFFIXES:
        source = open_array(path, sfreq, unit or "uV", label_column)
    else:
        from seizure_exp.formats.mne_source import MneSource

        for suffix in (".eeg", ".vmrk", ".fdt", ".dat"):
            require_fetched(path.with_suffix(suffix))
        source = MneSource.open(path)
    bids.describe_channels(source, path.absolute())
    return source


def _is_recording(path: Path) -> bool:
    """Nihon Kohden's .eeg and Curry's .dat are; BrainVision's and Persyst's belong to a header."""
    if path.suffix.lower() == ".eeg":
        return not os.path.lexists(path.with_suffix(".vhdr"))
    return path.suffix.lower() != ".dat" or path.with_suffix(".dap").exists()


def _without_later_parts(paths: list[Path]) -> list[Path]:
    """A name only suggests that a FIF continues another; the first part says so."""
    fifs = [path for path in paths if ".fif" in path.suffixes]
    numbered = {
        p.with_name(_PART_NUMBER.sub("", p.name)) for p in fifs if _PART_NUMBER.search(p.name)
    }
    later: set[Path] = set()
    for path in fifs:
        if (
            path.with_name(_PART_NUMBER.sub("", path.name)) in numbered
            and path.resolve() not in later
        ):
            from seizure_exp.formats.mne_files import later_parts

            later |= {part.resolve() for part in later_parts(path)}
    return [path for path in paths if not later or path.resolve() not in later]


def _is_wanted(name: str) -> bool:
    return not name.startswith((".", "~$")) and name != "__MACOSX"
