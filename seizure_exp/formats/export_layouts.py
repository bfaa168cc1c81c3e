"""Text exports with a layout of their own, rewritten as a header above a line for each sample."""

import re

from seizure_exp.errors import UserError
from seizure_exp.formats.sample_clock import SLOWEST_STEP_SECONDS
from seizure_exp.formats.source import microvolts_per
from seizure_exp.formats.text import parse_number

_LABCHART_SETTING = re.compile(r"(\w+)=\t(.*)")
_LABCHART_COMMENT = re.compile(r"\t\s*#(?:\*|\d+) ?")
_INTERVAL = re.compile(r"\s*(\d*\.?\d+(?:e-?\d+)?)\s*(m?)s\s*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?", re.IGNORECASE)
_FEWEST_SAMPLES_IN_A_ROW, _MOST_TITLE_LINES = 32, 20


def in_plain_layout(text: str) -> str:
    """Return LabChart's or EEGLAB's export in the plain layout, and any other text as it is."""
    if text.lstrip().startswith("Interval=\t"):
        return _from_labchart(text)
    return _from_named_rows(text) or text


def _from_labchart(text: str) -> str:
    """Each block of samples follows lines of settings, and comments trail their sample."""
    settings: dict[str, list[str]] = {}
    layouts: list[tuple[float, list[str]]] = []
    lines, index = [], 0
    for number, line in enumerate(text.split("\n"), 1):
        if setting := _LABCHART_SETTING.fullmatch(line):
            settings[setting[1]], index = setting[2].rstrip("\t").split("\t"), 0
        elif line.strip():
            if index == 0:
                layouts.append(_labchart_layout(settings))
            interval, names = layouts[-1]
            samples, *comments = _LABCHART_COMMENT.split(line)
            cells = samples.replace(",", ".").strip().split("\t")
            is_timed = "TimeFormat" in settings
            if len(cells) < len(names) + is_timed or layouts[-1] != layouts[0]:
                raise UserError(
                    f"line {number} lacks the channels or rate of its first block. Export each "
                    "block by itself, with all channels at one rate"
                )
            # A clock that starts again with each block keeps windows from spanning two.
            comment = ", ".join(comments).replace("\t", " ").replace(";", ",")
            lines.append("\t".join([f"{index * interval:.9f}", *cells[-len(names) :], comment]))
            index += 1
    if not layouts:
        return ""
    interval, names = layouts[0]
    header = "\t".join(["time (s)", *names, "comment"])
    return "\n".join([f"Sample rate = {round(1 / interval, 3)} Hz", header, *lines])


def _labchart_layout(settings: dict[str, list[str]]) -> tuple[float, list[str]]:
    """The seconds between samples, and each channel's name with its unit."""
    stated = _INTERVAL.fullmatch(settings.get("Interval", [""])[0].replace(",", "."))
    titles = settings.get("ChannelTitle")
    if not stated or not float(stated[1]) or not titles:
        raise UserError("its Interval or ChannelTitle is missing. Export it with its block header")
    names = []
    for index, title in enumerate(titles):
        # A channel that was converted to units of its own names them; the others have `*`.
        written = [
            cell for key in ("UnitName", "Range") for cell in settings.get(key, [])[index:][:1]
        ]
        unit = next((cell.split()[-1] for cell in written if cell.strip("* ")), "")
        if unit and not microvolts_per(unit):
            title = f"Other {title}"  # which `columns` takes for a spare input
        names.append(f"{title} ({unit})" if unit else title)
    return float(stated[1]) * (1e-3 if stated[2] else 1), names


def _from_named_rows(text: str) -> str | None:
    """EEGLAB writes a row for each channel that starts with its name, below a row of times."""
    lines = text.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]
    widths = (len(re.findall("[\t;,]", line[:2000])) for line in lines)
    first = next((n for n, width in enumerate(widths) if width >= _FEWEST_SAMPLES_IN_A_ROW), None)
    if first is None:
        return None
    delimiter = next(mark for mark in "\t;," if mark in lines[first])
    head = lines[first].replace('"', "").rstrip(f" {delimiter}").split(delimiter)
    is_named = not _NUMBER.fullmatch(head[0].strip())
    if not is_named or sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in head[1:9]) < 6:
        return None
    rows = [line.replace('"', "").rstrip(f" {delimiter}") for line in text.split("\n")[first:]]
    return _transposed([row.split(delimiter) for row in rows if row], titles=lines[:first])


def _transposed(rows: list[list[str]], titles: list[str]) -> str | None:
    """The rows as columns, if each starts with a name and they are fewer than the samples."""
    head = rows[0]
    names = [row[0].strip() for row in rows]
    if (
        len(head) <= max(len(rows), _FEWEST_SAMPLES_IN_A_ROW)
        or not names[-1]
        or any(map(_NUMBER.fullmatch, names))
    ):
        return None
    if not all(re.match(r"\W*[^\W\d]", name) and name.lower() != "nan" for name in names[1:]):
        return None
    if short := [name for name, row in zip(names, rows, strict=True) if len(row) != len(head)]:
        raise UserError(f"its row {short[0]!r} differs in length from the first. Export it again")
    if names[0].lower() in ("", "time") and _NUMBER.fullmatch(head[1].strip()):
        start, following = (parse_number(cell.strip(), "any") for cell in head[1:3])
        head[0] = "Time (ms)" if following - start > SLOWEST_STEP_SECONDS else "Time (s)"
    return "\n".join([*titles, *("\t".join(column) for column in zip(*rows, strict=True))])
