"""Which files `predict` labels, and where the outputs of each go."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats.event_tables import REVIEWED, events_file_of, stem_of
from seizure_exp.formats.files import recordings_below


def absolute(path: Path) -> Path:
    """Return the path from the root, without `..` but with its links' own names."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def files_to_label(given: Sequence[Path], out: Path) -> list[Path]:
    """Return the given files, and the recordings below the given folders, each once."""
    files = []
    for path in given:
        found = [absolute(f) for f in (recordings_below(path) if path.is_dir() else [path])]
        if absolute(path) in absolute(out).parents and (out / "index.json").is_file():
            found = [file for file in found if not _is_output(file, absolute(out))]
        if not found:
            raise UserError(f"{path} holds no recordings. Check the path.")
        files += found
    return list(dict.fromkeys(files))


def output_stems(files: Sequence[Path], bids: bool) -> dict[Path, str]:
    """Return each file's output name, without an ending and below the output folder.

    Names have subfolders only where they would collide, or to mirror a tree with `bids`.
    """
    common, names = os.path.commonpath([f.parent for f in files]), Counter(map(stem_of, files))
    stems = {}
    for file in files:
        subjects = [i for i, part in enumerate(file.parent.parts) if part.startswith("sub-")]
        if bids and subjects:
            name = events_file_of(file).name.removesuffix("_events.tsv")
            stems[file] = Path(*file.parent.parts[subjects[-1] :], name)
        else:
            folder = file.parent.relative_to(common) if names[stem_of(file)] > 1 else ""
            stems[file] = Path(folder, stem_of(file))
    uses = Counter(stems.values())
    return {
        file: (stem if uses[stem] == 1 else file.relative_to(common)).as_posix()
        for file, stem in stems.items()
    }


def review_paths(files: Sequence[Path], given: Sequence[Path]) -> dict[Path, str]:
    """Return each file's place among the reviewed, with the folders that may name its patient."""
    common = os.path.commonpath([absolute(p if p.is_dir() else p.parent) for p in given])
    sharing = Counter(map(events_file_of, files))
    places = {}
    for file in files:
        folder = file.parent.relative_to(common)
        if sharing[events_file_of(file)] > 1:  # a.edf and a.fif each need an a_events.tsv
            folder /= file.name.replace(".", "-")
        places[file] = (folder / file.name).as_posix()
    return places


def _is_output(file: Path, out: Path) -> bool:
    """Whether a file that looks like a recording is a table or a link that we put in `out`."""
    is_table = file == out / "index.csv" or file.name.endswith("_windows.csv")
    return out / REVIEWED in file.parents or (out in file.parents and is_table)
