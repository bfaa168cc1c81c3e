"""The content of a side file of any kind, cut into statements that can be judged alike.

A statement is a row of a table, a line of text, or an object in JSON or XML. Nothing here gives a
label: it only shows what a file that we do not read is about.
"""

import contextlib
import csv
import gzip
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import yaml

from seizure_exp.errors import UserError
from seizure_exp.formats.columns import FLAG, LABEL, kind_by_name
from seizure_exp.formats.edf import holds_only_annotations, read_annotation_file
from seizure_exp.formats.fields import as_arrays
from seizure_exp.formats.mat import fields_of
from seizure_exp.formats.tables import sheets_of
from seizure_exp.formats.text import decode

Statement = list[tuple[str, str]]  # keys, such as a column's header, and values; a line has no key
Content = tuple[list[Statement], dict[str, np.ndarray]]  # and arrays of numbers by their names

_FIRST_BYTES, _TEXT_BYTES, _ARRAY_BYTES = 2**12, 2**20, 2**26
_MOST_STATEMENTS = 20_000
_DOCUMENT_PARTS = {".docx": "word/document.xml", ".odt": "content.xml", ".ods": "content.xml"}
_ONLY_NUMBERS = re.compile(r"(?=.*\d)[-+.,;\deE\s]+")
_SETTING = re.compile(r"[-#%*\s]{0,9}([^\W\d][\w ()/#.-]{0,40}?)\s{0,9}(?:=|:\s)\s*(\S.*)")
_EVENTS_HEADER = re.compile(r"(onset|start|begin).*(end|stop|offset|duration)", re.IGNORECASE)
_SEIZURE_LABEL = re.compile(
    r"(?<![a-z] )(?<![a-z-])(seizure|ictal)(?![a-z]| [a-z]|-)|(seizure|sz)[ _](onset|start)"
    r"|table seizures|^seizures$",
    re.IGNORECASE,
)
_FEWEST_SAMPLE_LINES, _LONGEST_HEADING_WORDS = 32, 3


def content_of(path: Path) -> Content:
    """Return what can be made out in a file. That is nothing if it is damaged, or large data."""
    try:
        return _content_of(path)
    except Exception:  # any file may lie in a folder, and its readers raise every kind of error
        return [], {}


def statements_of_rows(rows: Sequence[Sequence[str]]) -> list[Statement]:
    """Return a statement for each row, with the headers as keys if a row of words comes first."""
    statements: list[Statement] = []
    header: Sequence[str] = ()
    for index, row in enumerate(rows[:_MOST_STATEMENTS]):
        if header and 1 < len(row) <= len(header) + 1:
            statements.append(list(zip(header, row, strict=False)))
        elif any(row):
            statements.append([("", " , ".join(filter(None, row)))])
            if not header and index < 50 and _is_header(row):
                header = row
    return statements


def _content_of(path: Path) -> Content:
    suffix = path.suffix.lower()
    if suffix in (".mat", ".npy", ".npz", ".xlsx", *_DOCUMENT_PARTS):
        return _packed_content(path, suffix) if path.stat().st_size <= _ARRAY_BYTES else ([], {})
    if suffix in (".edf", ".bdf") and holds_only_annotations(path):
        return [
            [("", f"{mark.text} at {mark.onset:g} s")] for mark in read_annotation_file(path)[0]
        ], {}
    if not path.is_file():  # opening a pipe would wait for ever
        return [], {}
    with gzip.open(path) if suffix == ".gz" else path.open("rb") as file:
        content = file.read(_FIRST_BYTES)
        if _is_binary(content):
            is_small = path.stat().st_size <= _TEXT_BYTES // 4
            return _statements_of_binary(content + file.read(_TEXT_BYTES)) if is_small else [], {}
        lines = _text_of(content).split("\n")
        if len(content) == _FIRST_BYTES:
            if _are_samples(lines):
                return [], _label_columns(path, lines)
            lines = _text_of(content + file.read(_TEXT_BYTES)).split("\n")
    n_numeric = len(list(filter(_ONLY_NUMBERS.fullmatch, lines)))
    columns = _label_columns(path, lines) if n_numeric > 3 or _are_samples(lines) else {}
    if columns and _are_samples(lines):
        return [], columns
    return _statements_of_text("\n".join(lines), suffix), columns


def _packed_content(path: Path, suffix: str) -> Content:
    if suffix == ".mat":
        return [], as_arrays(fields_of(path))
    if suffix == ".npy":
        return [], as_arrays({"": np.load(path, allow_pickle=False)})
    if suffix == ".xlsx":
        sheets = sheets_of(path).items()
        return [s for title, rows in sheets for s in statements_of_sheet(title, rows)], {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _ARRAY_BYTES:
            return [], {}
        if suffix == ".npz":
            with np.load(path, allow_pickle=False) as arrays:
                return [], as_arrays(arrays)
        return _statements_of_markup(archive.read(_DOCUMENT_PARTS[suffix]).decode()), {}


def _statements_of_markup(markup: str) -> list[Statement]:
    """The paragraphs and table rows of a document or web page."""
    markup = re.sub(r"(</(w|text):p>)?</(w:tc|table:table-cell|td|th)>", "\t", markup)
    markup = re.sub(r"</(w:p|text:p|w:tr|table:table-row|tr|p|li)>", "\n", markup)
    return _statements_of_text(re.sub(r"<[^<>]*>", "", markup))


def statements_of_sheet(title: str, rows: Sequence[Sequence[str]]) -> list[Statement]:
    """Return a worksheet's statements. Its title often names the patient, so each has that too."""
    return [[*statement, ("sheet", title)] for statement in statements_of_rows(rows)]


def _statements_of_text(text: str, suffix: str = "") -> list[Statement]:
    if suffix in (".html", ".htm"):
        return _statements_of_markup(re.sub(r"(?s)<(script|style).*?(</\1>|$)", "", text))
    with contextlib.suppress(ValueError, ElementTree.ParseError, yaml.YAMLError):
        if isinstance(tree := _tree_of(text.strip(), suffix), dict | list):
            return list(islice(_flattened(tree, "", []), _MOST_STATEMENTS))
    lines = [line[:1000] for line in text.split("\n")[:_MOST_STATEMENTS]]
    delimiter = max("\t;|,", key=lambda mark: sum(mark in line for line in lines[:50]))
    rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines if line.strip()]
    return [*statements_of_rows([[cell.strip() for cell in row] for row in rows]), *_blocks(lines)]


def _tree_of(text: str, suffix: str) -> Any:
    """The content of YAML, XML, JSON or lines of JSON; None for any other text."""
    if suffix in (".yaml", ".yml"):
        return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    if text.startswith("<"):
        return _as_tree(ElementTree.fromstring(text))
    if text.startswith(("{", "[")):
        return json.loads("[" + re.sub(r"(?m)\}\n+(?=\{)", "},", text) + "]")
    return None


def _blocks(lines: list[str]) -> Iterator[Statement]:
    """Lines such as `start = 20` that belong together, with the heading above them."""
    heading: Statement = []
    block: dict[str, str] = {}
    for line in [*map(str.strip, lines), ""]:
        setting = _SETTING.fullmatch(line)
        if block and (not setting or setting[1] in block):
            yield [*heading, *block.items()]
            block = {}
        if setting:
            block[setting[1]] = setting[2].strip('"')
        elif heading and re.match(r"[-*\s]*\d", line):
            yield [*heading, ("time", line.lstrip("-* "))]
        else:
            is_heading = line and len(line.split()) <= _LONGEST_HEADING_WORDS and "," not in line
            heading = [(line, "...")] if is_heading and "\t" not in line else []


def _statements_of_binary(content: bytes) -> list[Statement]:
    """Make out what we can in a vendor's notes, a database or a pickle: a few words."""
    runs = re.findall(r"[ -~]{2,}", content.replace(b"\x00", b"").decode("latin-1"))
    if not any(map(_SEIZURE_LABEL.search, runs)):
        return []
    names = dict.fromkeys(run for run in runs if re.search(r"\d|\.[a-z]{3}", run) and len(run) > 3)
    return [[("label", "seizure"), *(("text", name) for name in islice(names, 500))]]


def _flattened(value: Any, key: str, context: Statement) -> Iterator[Statement]:
    """A statement for each object and each list of numbers, with the texts around it."""
    if isinstance(value, dict):
        plain = {name: item for name, item in value.items() if not isinstance(item, dict | list)}
        yield [*context, *((f"{key} {name}", str(item)) for name, item in plain.items())]
        texts = [(name, item) for name, item in plain.items() if isinstance(item, str)]
        names = [(name, text) for name, text in texts if " " not in text and ":" not in text]
        for name in (name for name in value if name not in plain):
            yield from _flattened(value[name], f"{key} {name}", [*context, *names[:8]])
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        for item in value:
            yield from _flattened(item, key, context)
    elif isinstance(value, list) and value:
        yield [*context, (key, " ".join(map(str, value[:200])))]


def _as_tree(element: ElementTree.Element) -> dict[str, Any]:
    """An XML element in the form that JSON would give it."""
    tree: dict[str, Any] = dict(element.attrib)
    if element.text and element.text.strip():
        tree["text"] = element.text.strip()
    tags = [child.tag for child in element]
    is_repeated = len(set(tags)) < len(tags)
    for child in element:
        tag = child.tag.rpartition("}")[2]
        if len(child) or child.attrib or is_repeated:
            tree.setdefault(f"{tag} ", []).append(_as_tree(child))
        else:
            tree[tag] = (child.text or "").strip()
    return tree


def _text_of(content: bytes) -> str:
    try:
        return decode(content)
    except UserError:
        return content.decode(errors="replace")


def _is_binary(content: bytes) -> bool:
    return bool(re.search(rb"[\x01-\x08\x0e-\x13]|\x00{4}", content[:512]))


def _is_header(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and all(
        re.match(r"\W*[^\W\d]", cell)
        and len(cell.split()) <= 5
        and not re.search(r"\d\d|\.\w", cell)
        for cell in cells
    )


def _are_samples(lines: list[str]) -> bool:
    """Whether these are many numbers, and no list of events."""
    numeric = list(filter(_ONLY_NUMBERS.fullmatch, lines))
    is_long = len(numeric) >= _FEWEST_SAMPLE_LINES or any(len(line) > 100 for line in numeric)
    if not is_long or _EVENTS_HEADER.search(lines[0][:200]):
        return False
    # Each of a list's onsets and ends lies after the one before.
    rows = [re.findall(r"-?[\d.]+", line)[:2] for line in numeric[:16]]
    with contextlib.suppress(ValueError):
        times = np.array(rows, float)
        return times.shape != (16, 2) or not (np.diff(times.ravel()) > 0).all()
    return True


def _label_columns(path: Path, lines: list[str]) -> dict[str, np.ndarray]:
    """The columns of a long table of numbers that begin as labels do; the others are not read."""
    first = next(index for index, line in enumerate(lines) if _ONLY_NUMBERS.fullmatch(line))
    delimiter = next((mark for mark in "\t;," if mark in lines[first]), None)
    rows = [line.split(delimiter) for line in lines[first:][:_FEWEST_SAMPLE_LINES]]
    header = lines[first - 1].split(delimiter) if first else []
    rows = rows[:-1] or rows  # the last may be cut short
    names = {
        index: header[index].strip() if index < len(header) else " " * index
        for index, column in enumerate(zip(*rows, strict=False))
        if all(re.fullmatch(r"\s*\d(\.0*)?(e\+00)?\s*", cell) for cell in column)
        or (index < len(header) and kind_by_name(header[index]) in (LABEL, FLAG))
    }
    if not names or path.stat().st_size > _ARRAY_BYTES:
        return {}
    if len(rows) == 1:  # a label for each sample or epoch, all on one line
        return {"": np.array(decode(path.read_bytes()).split(delimiter)[len(header) :], float)}
    table = pd.read_csv(
        path, sep=delimiter or r"\s+", header=None, skiprows=first, usecols=list(names)
    )
    return as_arrays({name: table[index].to_numpy() for index, name in names.items()})
