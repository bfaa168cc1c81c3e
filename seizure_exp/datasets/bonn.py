"""The Bonn University sets A to E (Andrzejak et al. 2001)."""

import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from seizure_exp.datasets.dataset import Dataset, Listing
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.formats.arrays import ArraySource
from seizure_exp.formats.files import files_below
from seizure_exp.formats.text import decode
from seizure_exp.formats.text_signals import parse_signal
from seizure_exp.labels.events import Event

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
TERMS = (
    "The Bonn EEG data are for research and education. "
    "Cite Andrzejak et al. 2001, Phys. Rev. E 64, 061907."
)
MAX_FILE_BYTES = 2**20  # a real file has about 20 kB
MAX_ARCHIVE_BYTES = 2**28
_NAME = re.compile(r"([ZONFS])\d{3}\.txt", re.IGNORECASE)


class Bonn(Dataset):
    url: str = "https://www.ukbonn.de/site/assets/files"

    def list_recordings(self) -> Listing:
        listing = Listing(notes=["Labels come from the file names. Patients are unknown."])
        root = Path(self.root).expanduser() if self.root else self._download()
        paths = [root] if root.is_file() else files_below(self._folder(root), [".txt", ".zip"])
        seen: dict[str, Recording] = {}
        for path in paths:
            place = path.name if path == root else path.relative_to(root).as_posix()
            with listing.reading(place):
                for recording_id, content in _text_files(place, path):
                    with listing.reading(recording_id):
                        _keep_once(_recording(recording_id, content), seen)
        listing.recordings = [seen[name] for name in sorted(seen)]
        return listing

    def _folder(self, root: Path) -> Path:
        if not root.is_dir():
            raise UserError(f"dataset.root={root} is neither a folder nor a zip. Check the path.")
        return root

    def _download(self) -> Path:
        import platformdirs
        import pooch

        folder = platformdirs.user_data_path("seizure-exp") / "bonn"
        print(TERMS, file=sys.stderr)
        for path, sha256 in ARCHIVES.items():
            url, name = f"{self.url}/{path}", PurePosixPath(path).name
            try:
                pooch.retrieve(
                    url, sha256, name, folder, downloader=pooch.HTTPDownloader(timeout=30)
                )
            except (OSError, ValueError) as error:
                links = "".join(f"\n  {self.url}/{path}" for path in ARCHIVES)
                raise UserError(
                    f"Downloading {url} failed: {error}\nPut these files in {folder} by hand, "
                    f"or set dataset.root to your own copy:{links}"
                ) from None
        return folder


def _text_files(place: str, path: Path) -> Iterator[tuple[str, bytes]]:
    if path.suffix.lower() == ".zip":
        yield from _members(place, path, depth=1)
    elif _NAME.fullmatch(path.name):
        _require_small(path.name, path.stat().st_size, MAX_FILE_BYTES)
        yield place, path.read_bytes()


def _members(place: str, file: Path | io.BytesIO, depth: int) -> Iterator[tuple[str, bytes]]:
    """Recordings in an archive, and in archives up to `depth` levels inside it."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            _require_small(place, sum(member.file_size for member in members), MAX_ARCHIVE_BYTES)
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/")).name
                inner = f"{place}/{member.filename}"
                if name.startswith(".") or "__MACOSX" in member.filename:
                    continue
                if _NAME.fullmatch(name):
                    _require_small(name, member.file_size, MAX_FILE_BYTES)
                    yield inner, archive.read(member)
                elif depth and name.lower().endswith(".zip"):
                    yield from _members(inner, io.BytesIO(archive.read(member)), depth - 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise UserError(f"it is not a readable zip ({error}). Download it again") from None


def _require_small(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise UserError(
            f"{name} unpacks to {size / 2**20:.0f} MiB, over the limit of {limit // 2**20} MiB "
            "for Bonn data. Move it out of the folder"
        )


def _recording(recording_id: str, content: bytes) -> Recording:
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
    source = ArraySource(samples.T, SFREQ)
    label = SETS[PurePosixPath(recording_id).name[0].upper()]
    return Recording(recording_id, source, (Event(0.0, source.duration, label, label == "E"),))


def _keep_once(recording: Recording, seen: dict[str, Recording]) -> None:
    """An archive often lies beside its unpacked files; a second copy would leak across folds."""
    first = seen.setdefault(PurePosixPath(recording.id).stem.upper(), recording)
    if first.source.digest != recording.source.digest:
        raise UserError(f"it has the name of {first.id} but other samples. Remove the wrong one")
