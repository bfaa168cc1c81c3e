"""Bring one file over: resume what is there, verify it, and only then give it its name."""

import os
from collections.abc import Callable
from pathlib import Path

from seizure_exp.downloads.client import Client
from seizure_exp.downloads.faults import NO_CHECKSUM, PassingError, TransferError
from seizure_exp.downloads.remote import RemoteFile


def fetch(
    client: Client, file: RemoteFile, folder: Path, advance: Callable[[int], None] = lambda _: None
) -> Path:
    """Fetch and verify `file` below `folder`, and return its temporary path.

    `advance` is called with the number of bytes gained, which is negative if some are discarded.
    """
    if not file.is_verifiable:
        raise TransferError(NO_CHECKSUM)
    transfer = _Transfer(client, file, folder, advance)
    transfer.partial.parent.mkdir(parents=True, exist_ok=True)
    # A second go cures a fault on the way, or in what was resumed; a third would cure nothing.
    for _ in range(2):
        client.retrying(file.path, transfer.receive, transfer.bytes_kept)
        if file.matches(transfer.partial):
            return transfer.partial
        transfer.discard()
    raise TransferError(
        f"its {file.algorithm.upper()} checksum was wrong twice, so the server's copy is damaged "
        "or is another version"
    )


class _Transfer:
    def __init__(
        self, client: Client, file: RemoteFile, folder: Path, advance: Callable[[int], None]
    ) -> None:
        self._client, self._file, self._folder, self._advance = client, file, folder, advance
        self.partial = file.partial_in(folder)

    def bytes_kept(self) -> int:
        return self._file.bytes_kept_in(self._folder)

    def discard(self) -> None:
        self._advance(-self.bytes_kept())
        self.partial.unlink(missing_ok=True)

    def receive(self) -> None:
        """One attempt to get the rest of the file."""
        offset, size = self.bytes_kept(), self._file.size
        if size and offset >= size:
            return
        with self._client.request("GET", self._file.url, offset) as response:
            if response.status_code == 416:  # nothing lies beyond what we have
                return
            if response.status_code == 200:  # the whole file, whether or not a range was asked for
                self.discard()
            elif not response.headers.get("Content-Range", "").startswith(f"bytes {offset}-"):
                self.discard()
                raise PassingError("the server sent another part than was asked for")
            with self.partial.open("ab") as output:
                for chunk in self._client.chunks(response):
                    output.write(chunk)
                    output.flush()
                    self._advance(len(chunk))
                    if size is not None and output.tell() > size:
                        return  # it may never end, and the checksum will refuse it
                os.fsync(output.fileno())
        if size is not None and self.bytes_kept() < size:
            raise PassingError(f"the connection ended after {self.bytes_kept()} of {size} bytes")
