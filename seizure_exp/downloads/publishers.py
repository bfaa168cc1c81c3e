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


ReadIndex = Callable[["Client", str], Index]


def physionet_urls(slug: str) -> tuple[str, ...]:
    """PhysioNet's open bucket, which is reported to be far faster, then its own server."""
    return (
        f"https://physionet-open.s3.amazonaws.com/{slug}/1.0.0",
        f"https://physionet.org/files/{slug}/1.0.0",
    )


def physionet_index(client: Client, base: str) -> Index:
    """From SHA256SUMS.txt, which must cover every recording that RECORDS names."""
    sums = client.read(f"{base}/{_SUMS}")
    checksums = {}
    for number, line in _lines(sums):
        entry = _SUM_LINE.fullmatch(line)
        if not entry:
            raise TransferError(f"line {number} of its {_SUMS} is not a checksum and a path")
        checksums[entry["path"]] = entry["checksum"].lower()
    if not checksums:
        raise TransferError(f"its {_SUMS} is empty")
    contents = {_SUMS: sums}
    checksums[_SUMS] = hashlib.sha256(sums).hexdigest()
    try:
        contents["RECORDS"] = client.read(f"{base}/RECORDS")
    except NotFoundError:
        pass  # a mirror can do without it
    else:
        checksums = {path: "" for _, path in _lines(contents["RECORDS"])} | checksums
    files = [
        RemoteFile(path, f"{base}/{quote(path)}", "sha256", checksum)
        for path, checksum in sorted(checksums.items())
    ]
    return Index(base, files, contents)


def zenodo_index(client: Client, base: str) -> Index:
    """From the record's JSON. Its links are not used: on a mirror they still point to Zenodo."""
    content = client.read(base)
    try:
        entries = [
            (str(entry["key"]), entry["checksum"].lower().partition(":"), int(entry["size"]))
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
    """From the first of the publisher's `urls` that has it, or from `mirror` and nowhere else."""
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
    """`mirror` is the corpus's own address, or one above it in the publisher's layout.

    >>> places_on_mirror("http://lab/", "https://example.org/eeg/1.0")
    ['http://lab', 'http://lab/1.0', 'http://lab/eeg/1.0']
    """
    if not re.match(r"https?://[^/]", mirror, re.IGNORECASE):
        raise UserError(f"{mirror!r} is not a web address. Start it with https:// or http://.")
    steps = urlsplit(published).path.strip("/").split("/")
    return ["/".join([mirror.rstrip("/"), *steps[n:]]) for n in range(len(steps), -1, -1)]


def _lines(content: bytes) -> list[tuple[int, str]]:
    lines = content.decode("utf-8-sig", errors="replace").splitlines()
    return [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
