"""Samples stored as text: one column per channel, with or without a header."""

import csv
import re

import numpy as np

from seizure_exp.errors import UserError
from seizure_exp.formats.text import decimal_mark, parse_number

_STARTS_WITH_NUMBER = re.compile(
    r"""[\s"']*[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)["']?\s*($|[;,\t]|\s[-+.\d])""",
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"-|n/?a|.*[!?]|[+-]?\d*[.,]\d+|-\d+|[(\[]?[uµmn]?v[)\]]?", re.IGNORECASE)


def parse_signal(text: str) -> tuple[np.ndarray, list[str] | None]:
    """`[line, column]`, and the column names if the line above the numbers gives them."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,"')]
    first = next((i for i, (_, x) in enumerate(lines) if _is_data(x)), None)
    if first is None:
        raise UserError("it holds no samples. Move it out of the data folder if it is no recording")
    # Without decimal points below it, 0,1 may as well be a sample.
    if first == 0 and _is_pandas_header(lines[0][1]) and ("." in text or text.startswith(",")):
        numbers = lines[0][1].strip().split(",")
        lines[0] = (lines[0][0], ",".join(f"CH{int(n) + 1}" if n else "index" for n in numbers))
        return parse_signal("\n".join(line for _, line in lines))
    above = lines[first - 1][1].lstrip("# ") if first else ""
    body = [(n, line) for n, line in lines[first:] if not line.startswith("#")]
    delimiter = _delimiter([line for _, line in body[:200]], above)
    rows = [_split(line, delimiter) for _, line in body]
    width = max(map(len, rows))
    for (number, _), row in zip(body, rows, strict=True):
        if len(row) != width or "" in row:
            raise UserError(
                f"line {number} has {len(row) - row.count('')} values for {width} columns. "
                "Give every line one value per channel"
            )
    values = _numbers(rows, [number for number, _ in body], delimiter)
    return values, _names(lines[:first], delimiter, width)


def _names(preamble: list[tuple[int, str]], delimiter: str, width: int) -> list[str] | None:
    """The last line above the numbers names the columns, unless it is a title."""
    if not preamble:
        return None
    number, line = preamble[-1]
    names = _split(line.lstrip("# "), delimiter)
    # Above a single column, several words are a title too.
    is_title = len(line.split()) > 2 if width == 1 else len(names) == 1
    if len(names) != width and (is_title or delimiter == " "):
        return None
    if len(names) != width or any(_NO_NAME.fullmatch(name) for name in names):
        raise UserError(
            f"line {number} ({line.strip()[:40]!r}) is neither samples nor a name for each of the "
            f"{width} column(s). Correct or remove it; a unit goes in the name, as in C3 (mV)"
        )
    return None if width == 1 and is_title else names


def _is_pandas_header(line: str) -> bool:
    """Unnamed columns are saved as 0,1,2, after an empty cell if the index is saved too."""
    cells = line.strip().removeprefix(",").split(",")
    return "," in line and cells == [str(index) for index in range(len(cells))]


def _is_data(line: str) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(line.lstrip(";,")))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace('"', "").split()
    cells = next(csv.reader([line], delimiter=delimiter)) if '"' in line else line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str], above: str) -> str:
    for delimiter in ";\t":
        if delimiter in lines[0].strip():
            return delimiter
    if re.search(r"\d\s+[-+\d]", lines[0]):
        return " "
    if not any("," in line for line in lines):  # one column, whose name may hold spaces
        return "\t"
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+(e[+-]?\d+)?)?\s*", x, re.I) for x in lines):
        return ","
    if above or not all("," in line for line in lines):
        return "," if "," in above else " "
    raise UserError(
        f"{lines[0].strip()!r} could be one number with a decimal comma or two channels. "
        "Add a first line that names the channel or channels"
    )


def _numbers(rows: list[list[str]], line_numbers: list[int], delimiter: str) -> np.ndarray:
    try:
        return np.array(rows, dtype=np.float64)
    except ValueError:
        mark = decimal_mark((cell for row in rows for cell in row), delimiter)
    values = np.empty((len(rows), len(rows[0])))
    for index, row in enumerate(rows):
        try:
            values[index] = [parse_number(cell, mark) for cell in row]
        except UserError as error:
            raise UserError(f"line {line_numbers[index]}: {error}") from None
    return values
