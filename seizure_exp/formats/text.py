"""Text and numbers as editors, spreadsheets and people write them."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats.source import MAX_LOADED_BYTES

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# "1,234" and "1.234" read as a decimal or as a thousand, depending on the writer's language.
_THREE_PLACES = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# MNE and pandas save seconds as a date, counted from 1970, if the recording has none.
DATE_IN_1970 = re.compile(r"1970-01-([0-3]\d)(?:[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(?:Z|\+00:00)?)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}


def require_loadable(size: float, what: str) -> None:
    """Refuse to read `what` into memory if its `size` in bytes is over the limit."""
    if size > MAX_LOADED_BYTES:
        raise UserError(
            f"{what} takes {size / 2**30:.1f} GiB, and the limit for a file read whole is "
            f"{MAX_LOADED_BYTES // 2**30} GiB. Split it, or convert it to EDF"
        )


def require_fetched(path: Path) -> None:
    """A clone made with git-annex or Git LFS has links or pointers in place of large files."""
    if path.is_symlink() and not path.exists():
        raise UserError(
            f"{path.name} is a link whose target has not been fetched, or is gone. In a DataLad or "
            "OpenNeuro clone, run `datalad get` or `git annex get` on it"
        )
    is_small = path.is_file() and path.stat().st_size < 1024
    if is_small and path.read_bytes().startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise UserError(
            f"{path.name} is a pointer to content that has not been fetched. Run `git lfs pull`, "
            "or `datalad get` on it"
        )


def read_text(path: Path) -> str:
    """Return a file's text, in whichever of the usual encodings it was saved."""
    require_fetched(path)
    require_loadable(path.stat().st_size, path.name)
    try:
        return decode(path.read_bytes())
    except UserError as error:
        raise UserError(f"{path.name}: {error}") from None


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, else Windows-1252; every line ends in a newline character."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:64].count(0) > len(content[:64]) // 8:
        even, odd = content[:64:2].count(0), content[1:64:2].count(0)
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise UserError(f"it is not whole {encoding} text. Save it again as UTF-8") from None
        text = content.decode("cp1252", errors="replace")
        # Western text has few accents in a row, and none that also read as UTF-8.
        if re.search(r"[^\x00-\x7f]{4}", text) or not content.decode(errors="ignore").isascii():
            raise UserError(
                "its text is neither UTF-8 nor Windows-1252. Save it as UTF-8"
            ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if text.isascii():
        return text
    tidy = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " ", 0x2212: "-"}
    return unicodedata.normalize("NFC", text.translate(tidy))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark of a file's numbers, or None where they could be read in two ways."""
    proven, doubtful = set(), set()
    for cell in cells:
        marks = [character for character in cell if character in ".,"]
        if marks and _THREE_PLACES.fullmatch(cell):
            doubtful.add(marks[0])
        elif marks and marks.count(marks[-1]) == 1:
            proven.add(marks[-1])
    if len(proven) == 1:
        return proven.pop()
    if proven:
        return None if doubtful else "any"
    usual = "," if delimiter == ";" else "."
    return usual if doubtful <= {usual} else None


def parse_number(cell: str, mark: str | None) -> float:
    """Return a cell as a finite number. `mark` is its file's `decimal_mark`."""
    if mark is None and _THREE_PLACES.fullmatch(cell):
        raise UserError(
            f"{cell!r} could be a decimal or a thousand. "
            f"Write {re.sub('[.,]', '.', cell)}0 or {re.sub('[.,]', '', cell)}"
        )
    plain = cell
    if mark in _GROUPED and _GROUPED[mark].fullmatch(cell):
        plain = re.sub(rf"[^\d+\-{mark}]", "", cell)
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in cell:
        raise UserError(f"{cell!r} is not a number. Correct it")
    return value


def parse_seconds(cell: str, mark: str | None) -> float:
    """Seconds from `90`, `90 s`, `1:30` (minutes first), `0:01:30` or `1970-01-01 00:01:30`."""
    cell = re.sub(r"(?<=\d)\s*(s|secs?|seconds?)$", "", cell, flags=re.IGNORECASE)
    if dated := DATE_IN_1970.fullmatch(cell):
        return (int(dated[1]) - 1) * 86_400 + parse_seconds(dated[2] or "0", mark)
    if ":" not in cell:
        return parse_number(cell, mark)
    clock = re.fullmatch(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,9}):([0-5]?\d(?:[.,]\d+)?)", cell)
    if not clock:
        raise UserError(f"{cell!r} is not a time. Write seconds, mm:ss or hh:mm:ss")
    return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
