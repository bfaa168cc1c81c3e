"""One download: choose the files, find what is missing and whether it fits, then fetch it."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from rich.filesize import decimal

from seizure_exp.core.atomic import write_bytes
from seizure_exp.core.progress import Advance, progress
from seizure_exp.downloads.client import Client
from seizure_exp.downloads.faults import NO_CHECKSUM, PassingError, TransferError
from seizure_exp.downloads.publishers import find_index
from seizure_exp.downloads.release import Release
from seizure_exp.downloads.remote import RemoteFile
from seizure_exp.downloads.transfer import fetch
from seizure_exp.errors import UserError

AT_A_TIME = 4
SPARE_BYTES = 2**26
MOST_FAULTS_LISTED = 10
T = TypeVar("T")


class Download:
    """A download of some of a corpus's files into `folder`.

    Making one asks the server for its list and sizes, and only `run` writes anything. `files` are
    those chosen, and `missing` those of them that the folder lacks or has damaged. A file without
    a checksum is in neither list and is never fetched, but `run` reports it.
    """

    def __init__(
        self,
        release: Release,
        folder: Path,
        mirror: str | None = None,
        patients: Sequence[str] | None = None,
        seizures_only: bool = False,
    ) -> None:
        self.folder = folder.expanduser().absolute()
        if not self._nearest_existing().is_dir():
            raise UserError(
                f"{self._nearest_existing()} is not a folder. Choose another with --to."
            )
        self._client = Client(_tell)
        index = find_index(self._client, release.read_index, release.urls, mirror)
        self.base, self._in_hand = index.base, index.contents
        for note in index.notes:
            _tell(note)
        # Hidden files are the litter of the publisher's machine, and could pass for our own.
        files = [file for file in index.files if "/." not in f"/{file.path}"]
        if patients is not None:
            files = release.of_patients(files, patients)
        if seizures_only:
            with_seizures = release.find_seizures(files, self._read)
            files = [file for file in files if not file.is_recording or file in with_seizures]
        if not any(file.is_recording for file in files):
            what = "recording with a seizure" if seizures_only else "recording"
            raise UserError(f"{self.base} has no {what} to download. Check --url and --patients.")
        self.files = [file for file in files if file.is_verifiable]
        self.missing = self._with_sizes(self._lacking(self.files))
        self._unobtainable = self._absent_without_checksum(files)

    @property
    def damaged(self) -> list[RemoteFile]:
        """The missing files whose names are taken by files with another checksum."""
        return [file for file in self.missing if (self.folder / file.path).exists()]

    @property
    def bytes_left(self) -> int:
        """The number of bytes still to fetch, of the files whose size the server gives."""
        return sum(max(0, (f.size or 0) - f.bytes_kept_in(self.folder)) for f in self.missing)

    @property
    def bytes_free(self) -> int:
        """The number of free bytes on the folder's disk."""
        return shutil.disk_usage(self._nearest_existing()).free

    def require_space(self) -> None:
        """Refuse a download that would fill the disk."""
        if self.missing and self.bytes_left + SPARE_BYTES > self.bytes_free:
            raise UserError(
                f"The download needs {decimal(self.bytes_left)} and {decimal(SPARE_BYTES)} to "
                f"spare, but the disk of {self.folder} has {decimal(self.bytes_free)} free. "
                "Take less with --patients or --seizures-only, or another disk with --to."
            )

    def run(self) -> None:
        """Fetch the missing files. One that fails is reported after the others have arrived."""
        outcomes = self._fetch_missing() if self.missing else {}
        faults = {file: str(fault) for file, fault in outcomes.items() if fault}
        faults |= dict.fromkeys(self._unobtainable, NO_CHECKSUM)
        if faults:
            lacking = len(faults) + len(self.missing) - len(outcomes)
            wanted = len(self.missing) + len(self._unobtainable)
            listed = sorted(f"\n  {file.url}: {fault}" for file, fault in faults.items())
            lines = "".join(listed[:MOST_FAULTS_LISTED])
            raise UserError(
                f"{lacking} of {wanted} file(s) did not arrive:{lines}\n"
                "Repeat the command to fetch only what is missing."
            )

    def _fetch_missing(self) -> dict[RemoteFile, TransferError | None]:
        """Return the fault of each file that was tried, or None if it arrived."""
        self.require_space()
        with self._locked(), self._progress() as advance:
            return dict(self._ask_each(lambda file: self._install(file, advance), self.missing))

    def _absent_without_checksum(self, files: list[RemoteFile]) -> list[RemoteFile]:
        """Return the files that we can neither verify nor find here, and tell of all such."""
        absent = []
        for file in files:
            if file.is_verifiable:
                continue
            if self._has_name(file):
                _tell(f"{file.path} is here, but cannot be verified: the server has no checksum.")
            else:
                _tell(f"{file.path} is left out: the server gives no usable checksum for it.")
                absent.append(file)
        return absent

    def _install(self, file: RemoteFile, advance: Advance) -> None:
        target = self.folder / file.path
        if file.matches(target):  # another download brought it while this one waited
            advance(file.size or 0)
            return
        if file.path in self._in_hand:  # `fetch` verifies it like any other
            advance(len(self._in_hand[file.path]) - file.bytes_kept_in(self.folder))
            write_bytes(file.partial_in(self.folder), self._in_hand[file.path])
        verified = fetch(self._client, file, self.folder, advance)
        if target.is_file() and not file.is_recording:  # labels may have been edited on purpose
            target.replace(_unused_name(target))
        verified.replace(target)

    def _read(self, file: RemoteFile) -> bytes:
        """Return the content of a file of labels, without writing into the folder."""
        is_own_copy = not file.is_verifiable and self._has_name(file)
        if is_own_copy or file.matches(self.folder / file.path):
            return (self.folder / file.path).read_bytes()
        with tempfile.TemporaryDirectory() as scratch:
            try:
                self._in_hand[file.path] = fetch(self._client, file, Path(scratch)).read_bytes()
            except TransferError as fault:
                raise UserError(f"{file.url}: {fault}. --seizures-only needs it.") from None
        return self._in_hand[file.path]

    def _lacking(self, files: list[RemoteFile]) -> list[RemoteFile]:
        present = {f: (self.folder / f.path).stat().st_size for f in files if self._has_name(f)}
        intact = set()
        with progress("Checking the files here", sum(present.values()), in_bytes=True) as advance:
            for file, matches in self._each(lambda f: f.matches(self.folder / f.path), [*present]):
                advance(present[file])
                if matches:
                    intact.add(file)
        lacking = [file for file in files if file not in intact]
        for file in lacking:
            file.require_inside(self.folder)
        return lacking

    def _with_sizes(self, files: list[RemoteFile]) -> list[RemoteFile]:
        known = {file: file.size for file in files if file.size is not None}
        known |= {f: len(self._in_hand[f.path]) for f in files if f.path in self._in_hand}
        unknown = [file for file in files if file not in known]
        answers: dict[RemoteFile, int | TransferError | None] = {}
        with progress("Asking for sizes", len(unknown)) as advance:
            for file, answer in self._ask_each(lambda f: self._client.size_of(f.url), unknown):
                answers[file] = answer
                advance(1)
        unanswered = [file for file, answer in answers.items() if isinstance(answer, PassingError)]
        if unanswered and len(unanswered) >= min(AT_A_TIME, len(unknown)):
            file = unanswered[0]
            raise UserError(f"{file.url}: {answers[file]}. Check the connection, and repeat.")
        # Other faults are told when the file is fetched, after the rest have arrived.
        known |= {file: answer for file, answer in answers.items() if isinstance(answer, int)}
        # Labels first, so that each recording can be used as soon as it is there.
        in_order = sorted(files, key=lambda file: file.is_recording)
        return [replace(file, size=known.get(file)) for file in in_order]

    def _ask_each(
        self, work: Callable[[RemoteFile], T], files: Sequence[RemoteFile]
    ) -> Iterator[tuple[RemoteFile, T | TransferError]]:
        """Yield each file with its result or its fault, until the server seems to be gone."""

        def outcome_of(file: RemoteFile) -> T | TransferError:
            try:
                return work(file)
            except TransferError as fault:
                return fault

        given_up_in_a_row = 0
        for file, outcome in self._each(outcome_of, files):
            yield file, outcome
            given_up_in_a_row = given_up_in_a_row + 1 if isinstance(outcome, PassingError) else 0
            if given_up_in_a_row == AT_A_TIME:
                self._client.stop()
                return

    def _each(
        self, work: Callable[[RemoteFile], T], files: Sequence[RemoteFile]
    ) -> Iterator[tuple[RemoteFile, T]]:
        """Yield each file with the result of `work`, a few at a time and as they finish."""
        # Unlike an executor, this pool does not make Ctrl-C wait for a silent server.
        with ThreadPool(AT_A_TIME) as pool:
            try:
                yield from pool.imap_unordered(lambda file: (file, work(file)), files)
            except BaseException:
                self._client.stop()
                raise

    def _progress(self) -> AbstractContextManager[Advance]:
        kept = sum(file.bytes_kept_in(self.folder) for file in self.missing)
        return progress("Downloading", kept + self.bytes_left, kept, in_bytes=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".download.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _tell(f"Waiting for another download into {self.folder}.")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def _has_name(self, file: RemoteFile) -> bool:
        return (self.folder / file.path).is_file()

    def _nearest_existing(self) -> Path:
        return next(path for path in (self.folder, *self.folder.parents) if path.exists())


def _unused_name(path: Path) -> Path:
    """Return NAME.old, or NAME.old.old if that is taken."""
    while path.exists():
        path = path.with_name(f"{path.name}.old")
    return path


def _tell(line: str) -> None:
    sys.stderr.write(f"{line}\n")  # in one piece, since several threads may speak at once
