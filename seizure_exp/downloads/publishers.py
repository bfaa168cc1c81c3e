"""How PhysioNet and Zenodo list their files, and how to find that list on a mirror."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import quote, urlsplit

from seizure_exp.downloads.faults import NotFoundError, PassingError, TransferError
from seizure_exp.downloads.remote import RemoteFile
from seizure_exp.errors import UserError

if TYPE_CHECKING:  # datasets import this module, and should not wait for an HTTP library
    from seizure_exp.downloads.client import Client

_SUMS = "SHA256SUMS.txt"
_SUM_LINE = re.compile(r"(?P<checksum>[0-9a-fA-F]{64})\s+\*?(\./)?(?P<path>.+)")


@dataclass
class Index:
    """The files of a corpus at the address `base`, and by path those that are already in hand."""

    base: str
    files: list[RemoteFile]
    contents: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # for the user, on what could not be read


ReadIndex = Callable[["Client", str], Index]


def physionet_urls(slug: str) -> tuple[str, ...]:
    """Return PhysioNet's open bucket, which is reported to be far faster, then its own server."""
    return (
        f"https://physionet-open.s3.amazonaws.com/{slug}/1.0.0",
        f"https://physionet.org/files/{slug}/1.0.0",
    )


def physionet_index(client: Client, base: str) -> Index:
    """List the files of SHA256SUMS.txt, and without a checksum any others that RECORDS names."""
    sums = client.read(f"{base}/{_SUMS}")
    checksums, notes = _read_sums(sums)
    contents = {_SUMS: sums}
    checksums[_SUMS] = hashlib.sha256(sums).hexdigest()
    try:
        contents["RECORDS"] = client.read(f"{base}/RECORDS")
    except NotFoundError:
        pass  # a mirror can do without it
    else:
        recorded = [path.removeprefix("./") for _, path in _lines(contents["RECORDS"])]
        checksums = dict.fromkeys(recorded, "") | checksums
    files = [
        RemoteFile(path, f"{base}/{quote(path)}", "sha256", checksum)
        for path, checksum in sorted(checksums.items())
    ]
    return Index(base, files, contents, notes)


def zenodo_index(client: Client, base: str) -> Index:
    """List the files of the record's JSON. Its links are not used, as a mirror's go to Zenodo."""
    content = client.read(base)
    try:
        entries = [
            (
                str(entry["key"]),
                str(entry.get("checksum")).lower().partition(":"),
                int(entry["size"]),
            )
            for entry in json.loads(content)["files"]
        ]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise TransferError("it is not a Zenodo record with files, sizes and checksums") from None
    files = {
        name: RemoteFile(name, f"{base}/files/{quote(name)}/content", algorithm, checksum, size)
        for name, (algorithm, _, checksum), size in entries
    }
    return Index(base, list(files.values()))


def find_index(client: Client, read: ReadIndex, urls: Sequence[str], mirror: str | None) -> Index:
    """Read the list of files from the first of `urls` that has it, or from `mirror` alone."""
    faults = []
    for base in urls if mirror is None else places_on_mirror(mirror, urls[-1]):
        try:
            return read(client, base)
        except TransferError as error:
            faults.append(f"\n  {base}: {error}")
            if mirror is not None and isinstance(error, PassingError):
                break  # the other places are on the same server
    raise UserError(
        f"The list of files cannot be fetched:{''.join(faults)}\n"
        "Check the connection and the address. --url names a mirror."
    )


def places_on_mirror(mirror: str, published: str) -> list[str]:
    """Return the addresses to try, as `mirror` is the corpus's own address or one above it.

    >>> places_on_mirror("http://lab/", "https://example.org/eeg/1.0")
    ['http://lab', 'http://lab/1.0', 'http://lab/eeg/1.0']
    """
    if not re.match(r"https?://[^/]", mirror, re.IGNORECASE):
        raise UserError(f"{mirror!r} is not a web address. Start it with https:// or http://.")
    steps = urlsplit(published).path.strip("/").split("/")
    return ["/".join([mirror.rstrip("/"), *steps[n:]]) for n in range(len(steps), -1, -1)]


def _read_sums(content: bytes) -> tuple[dict[str, str], list[str]]:
    """Return the checksum of each path in SHA256SUMS.txt, and a note on each line that has none."""
    checksums, unread = {}, []
    for number, line in _lines(content):
        if entry := _SUM_LINE.fullmatch(line):
            checksums[entry["path"]] = entry["checksum"].lower()
        else:
            unread.append(number)
    if unread and not checksums:
        raise TransferError(f"line {unread[0]} of its {_SUMS} is not a checksum and a path")
    if not checksums:
        raise TransferError(f"its {_SUMS} is empty")
    note = "The server's line {} of {} is not a checksum and a path, so its file is left out."
    return checksums, [note.format(number, _SUMS) for number in unread]


def _lines(content: bytes) -> list[tuple[int, str]]:
    lines = content.decode("utf-8-sig", errors="replace").splitlines()
    return [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
