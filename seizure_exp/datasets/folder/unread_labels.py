"""Find files that look like labels but are not read, whose seizures would become background."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from seizure_exp.formats.bids import stem_of
from seizure_exp.formats.files import raw_files_below
from seizure_exp.labels import words
from seizure_exp.labels.words import phrase_of

_ONLY_FOR_LABELS = (".seizures", ".tse", ".tse_bi", ".csv_bi", ".lbl", ".evt", ".ann", ".annot")
_TABLES = (".txt", ".csv", ".tsv", ".tsv.gz", ".xlsx", ".xls", ".json", ".xml")
_LABEL_WORDS = words.words("label labels annotation annotations annot events markers marks")
_OTHER_TABLES = re.compile(
    r"(readme|licen[cs]e|changes|participants|dataset_description|records|sha256sums).*"
    r"|(.*_)?(channels|electrodes|scans|sessions|coordsystem|i?eeg|physio|stim|windows)\..*"
    r"|(.*_)?events\.json|(subject[-_]info|scores|metrics)\..*",
    re.IGNORECASE,
)
_CORPORA = {
    r"seizures-list-pn\d+\.txt": "siena",
    r"annotations_2017.*": "helsinki",
    r"chb\d\d-summary\.txt": "chbmit",
    r"\w{8}_s\d+_t\d+\.(csv|tse)(_bi)?": "tusz",
}


def unread_label_files(
    root: Path, recordings: Collection[Path], read: set[Path], search: bool
) -> list[Path]:
    """Side files whose name, ending or first lines speak of labels or seizures.

    Without `search`, only the files beside a recording that bear its name are looked at.
    """
    endings = _ONLY_FOR_LABELS + _TABLES
    if search:
        candidates = raw_files_below(root, endings)
    else:
        beside = [path for path in sorted(root.iterdir()) if path.name.lower().endswith(endings)]
        candidates = [path for path in beside if any(belongs_to(path, r) for r in recordings)]
    stems = {stem_of(path) for path in recordings}
    known = read | set(recordings)
    return [
        path
        for path in candidates
        if path not in known and not _OTHER_TABLES.fullmatch(path.name) and _may_label(path, stems)
    ]


def corpus_of(files: Sequence[Path]) -> str | None:
    """The `dataset` that reads these label files, if they are a public corpus's."""
    for pattern, name in _CORPORA.items():
        if any(re.fullmatch(pattern, path.name, re.IGNORECASE) for path in files):
            return name
    return None


def belongs_to(path: Path, recording: Path) -> bool:
    """As `p1_r2_a1.tsv` and `p1_r2.edf.seizures` belong to `p1_r2.edf`."""
    stem = re.sub(r"_i?eeg$", "", stem_of(recording))
    return path.parent == recording.parent and stem in _stems_in(path.name)


def _stems_in(name: str) -> set[str]:
    return {name[: match.start()] for match in re.finditer(r"[-_. ]", name)}


def _may_label(path: Path, stems: set[str]) -> bool:
    name = phrase_of(path.name)
    if path.name.lower().endswith(_ONLY_FOR_LABELS) or corpus_of([path]):
        return True
    if name.has(_LABEL_WORDS) or (name.names_seizure and not stems & _stems_in(path.name)):
        return True
    if not path.is_file() or path.suffix.lower() in (".xlsx", ".xls", ".gz"):
        return bool(stems & _stems_in(path.name))
    with path.open("rb") as file:
        lines = file.read(2**14).replace(b"\x00", b"").decode(errors="replace").splitlines()
    if any(phrase_of(line).names_seizure for line in lines) and re.search(r"\d", "".join(lines)):
        return True
    has_intervals = any(re.match(r"\s*[\d.:]+[\s,;-]+[\d.:]+\b", line) for line in lines)
    names_a_file = any(re.split(r"[.,;\t]", line)[0] in stems for line in lines)
    is_short = len(lines) < 200  # a longer one of numbers is an export of the samples
    has_times = any(re.search(r"(?i)onset|start", line) for line in lines[:5])
    return (has_intervals and is_short and bool(stems & _stems_in(path.name))) or (
        names_a_file and has_times
    )
