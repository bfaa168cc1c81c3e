"""The Bonn University sets A to E (Andrzejak et al. 2001)."""

from __future__ import annotations

import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from seizure_exp.datasets.corpora.bonn_uci import CutRecording, gather_rows
from seizure_exp.datasets.dataset import Dataset, Listing, some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.downloads.publishers import Index
from seizure_exp.downloads.release import ReadFile, Release
from seizure_exp.downloads.remote import RemoteFile
from seizure_exp.errors import UserError
from seizure_exp.formats.arrays import ArraySource
from seizure_exp.formats.files import files_below
from seizure_exp.formats.text import decode
from seizure_exp.formats.text_signals import parse_signal
from seizure_exp.formats.unused import Unused
from seizure_exp.labels.events import Event

if TYPE_CHECKING:
    from seizure_exp.downloads.client import Client

SFREQ = 173.61
N_SAMPLES = 4097
SETS = {"Z": "A", "O": "B", "N": "C", "F": "D", "S": "E"}
ARCHIVES = {
    "21874/z.zip": "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05",
    "21872/o.zip": "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da",
    "21871/n.zip": "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1",
    "21870/f.zip": "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578",
    "21875/s.zip": "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a",
}
MAX_FILE_BYTES = 2**20  # a real file has about 20 kB
MAX_ARCHIVE_BYTES = 2**28
_NAME = re.compile(r"([ZONFS])\d{3}\.txt", re.IGNORECASE)
_CSV = re.compile(r".+\.csv", re.IGNORECASE)


def _index(client: Client, base: str) -> Index:
    """The server has no list, so the archives' addresses and checksums are kept here."""
    files = [
        RemoteFile(PurePosixPath(address).name, f"{base}/{address}", "sha256", checksum)
        for address, checksum in ARCHIVES.items()
    ]
    return Index(base, files)


def _with_seizures(files: Sequence[RemoteFile], read: ReadFile) -> list[RemoteFile]:
    return [file for file in files if SETS[file.name[0].upper()] == "E"]


RELEASE = Release(
    name="bonn",
    title="Bonn University EEG sets A to E",
    extent="500 recordings of 23.6 s, 3 MB",
    terms="for research and education",
    citation="Andrzejak et al. 2001, Phys. Rev. E 64, 061907",
    urls=("https://www.ukbonn.de/site/assets/files",),
    read_index=_index,
    find_seizures=_with_seizures,
)
TERMS = f"The Bonn EEG data are {RELEASE.terms}. Cite {RELEASE.citation}."


class Bonn(Dataset):
    """The text files or the UCI CSV, loose or zipped. Without a root, `url` supplies the zips."""

    url: str = RELEASE.urls[0]

    def list_recordings(self) -> Listing:
        """List the text files, or else the recordings that the rows of the UCI table make up."""
        root = Path(self.root).expanduser() if self.root else self._download()
        if root.is_file():
            paths = {root.name: root}
        elif root.is_dir():
            found = files_below(root, [".txt", ".zip", ".csv"])
            paths = {path.relative_to(root).as_posix(): path for path in found}
        else:
            raise UserError(f"dataset.root={root} is neither a folder nor a file. Check the path.")
        originals = _list_text_files(paths)
        if not originals.recordings:
            joined = _list_uci_rows(paths)
            joined.skipped |= originals.skipped
            return joined
        # The CSV holds the same EEG under other names, so the two together would leak.
        reason = "beside the text files, CSVs are not read"
        originals.unused += [Unused("file", name, reason) for name in paths if _CSV.fullmatch(name)]
        return originals

    def _download(self) -> Path:
        from seizure_exp.downloads.download import Download

        folder = RELEASE.default_folder
        print(TERMS, file=sys.stderr)
        try:
            Download(RELEASE, folder, self.url).run()
        except UserError as error:
            links = "".join(f"\n  {self.url}/{address}" for address in ARCHIVES)
            raise UserError(
                f"Downloading the Bonn sets failed. {error}\nPut these files in {folder} by hand, "
                f"or set dataset.root to your own copy:{links}"
            ) from None
        return folder


def _list_text_files(paths: dict[str, Path]) -> Listing:
    listing = Listing(notes=["Labels come from the file names. Patients are unknown."])
    seen: dict[str, Recording] = {}
    for place, path in paths.items():
        with listing.reading(place):
            for recording_id, content in _files_named(_NAME, MAX_FILE_BYTES, place, path):
                with listing.reading(recording_id):
                    _keep_once(_read_text_file(recording_id, content), seen)
    listing.recordings = [seen[name] for name in sorted(seen)]
    return listing


def _list_uci_rows(paths: dict[str, Path]) -> Listing:
    listing = Listing()
    cut: dict[str, CutRecording] = {}
    tables = []
    for place, path in paths.items():
        with listing.reading(place):
            for name, content in _files_named(_CSV, MAX_ARCHIVE_BYTES, place, path):
                if gather_rows(PurePosixPath(name).name, decode(content), cut):
                    tables.append(name)
                elif len(paths) == 1:
                    raise UserError(
                        "it lacks the UCI CSV's columns X1 to X178. Read it with dataset=folder"
                    )
    if not tables:  # after a fault, the recordings that it left incomplete would only bury it
        return listing
    for name in sorted(cut, key=lambda name: (cut[name].label, name)):
        with listing.reading(name):
            listing.recordings.append(_recording(name, cut[name].samples(), cut[name].label))
    listing.notes.append(
        f"The rows of {some_of(tables)} are joined into {len(listing.recordings)} recordings, "
        "which a split can keep whole. Labels come from y. Patients are unknown."
    )
    return listing


def _files_named(
    wanted: re.Pattern[str], max_bytes: int, place: str, path: Path
) -> Iterator[tuple[str, bytes]]:
    """The place and content of `path` if its name is wanted, or of such files inside it."""
    if path.suffix.lower() == ".zip":
        yield from _members(wanted, max_bytes, place, path, depth=1)
    elif wanted.fullmatch(path.name):
        _require_small(path.name, path.stat().st_size, max_bytes)
        yield place, path.read_bytes()


def _members(
    wanted: re.Pattern[str], max_bytes: int, place: str, file: Path | io.BytesIO, depth: int
) -> Iterator[tuple[str, bytes]]:
    """Wanted files in an archive, and in archives up to `depth` levels inside it."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            _require_small(place, sum(member.file_size for member in members), MAX_ARCHIVE_BYTES)
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/")).name
                inner = f"{place}/{member.filename}"
                if name.startswith(".") or "__MACOSX" in member.filename:
                    continue
                if wanted.fullmatch(name):
                    _require_small(name, member.file_size, max_bytes)
                    yield inner, archive.read(member)
                elif depth and name.lower().endswith(".zip"):
                    nested = io.BytesIO(archive.read(member))
                    yield from _members(wanted, max_bytes, inner, nested, depth - 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise UserError(f"it is not a readable zip ({error}). Download it again") from None


def _require_small(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise UserError(
            f"{name} unpacks to {size / 2**20:.0f} MiB, over the limit of {limit // 2**20} MiB "
            "for Bonn data. Move it out of the folder"
        )


def _read_text_file(recording_id: str, content: bytes) -> Recording:
    text = decode(content)
    try:  # the published form, read without the cost of the general parser
        samples = np.array(text.strip().split("\n"), dtype=np.int64)[:, None]
    except (ValueError, OverflowError):
        samples = parse_signal(text)[0]
    # Some copies drop the last sample to get a power of two.
    if samples.shape not in ((N_SAMPLES, 1), (N_SAMPLES - 1, 1)):
        raise UserError(
            f"it has {len(samples)} lines of {samples.shape[1]} value(s), where a Bonn file has "
            f"{N_SAMPLES} of one. Copy it again, or read it with dataset=folder"
        )
    label = SETS[PurePosixPath(recording_id).name[0].upper()]
    return _recording(recording_id, samples[:, 0], label)


def _recording(recording_id: str, samples: np.ndarray, label: str) -> Recording:
    source = ArraySource(samples[None], SFREQ)
    return Recording(recording_id, source, (Event(0.0, source.duration, label, label == "E"),))


def _keep_once(recording: Recording, seen: dict[str, Recording]) -> None:
    """An archive often lies beside its unpacked files; a second copy would leak across folds."""
    first = seen.setdefault(PurePosixPath(recording.id).stem.upper(), recording)
    if first.source.digest != recording.source.digest:
        raise UserError(f"it has the name of {first.id} but other samples. Remove the wrong one")
