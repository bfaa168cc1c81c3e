"""The UCI "Epileptic Seizure Recognition" CSV: Bonn's recordings, cut into shuffled rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from seizure_exp.errors import UserError
from seizure_exp.formats.wide_tables import numbers_in, split_wide_table

CHUNKS, CHUNK_SAMPLES = 23, 178
SET_OF_Y = {1: "E", 2: "D", 3: "C", 4: "B", 5: "A"}
_SAMPLE_COLUMNS = [f"x{number}" for number in range(1, CHUNK_SAMPLES + 1)]
# The recording's name stays text: V1.6 and V1.60 are two recordings.
_ROW_ID = re.compile(r"X(?P<chunk>\d+)\.(?P<recording>\S+)", re.IGNORECASE)


@dataclass
class CutRecording:
    """The rows of one recording that have been seen, by their number from 1."""

    label: str
    chunks: dict[int, np.ndarray] = field(default_factory=dict)

    def samples(self) -> np.ndarray:
        """Return the chunks joined in order, as `[sample]`."""
        numbers = range(1, CHUNKS + 1)
        if missing := [f"X{number}" for number in numbers if number not in self.chunks]:
            raise UserError(
                f"it lacks {len(missing)} of its {CHUNKS} rows, such as {missing[0]}. "
                "Use the whole CSV, or all the parts that it was split into"
            )
        return np.concatenate([self.chunks[number] for number in numbers])


def is_uci_header(cells: list[str]) -> bool:
    """Return whether these column names include X1 to X178."""
    return set(_SAMPLE_COLUMNS) <= {cell.lower() for cell in cells}


def gather_rows(name: str, text: str, recordings: dict[str, CutRecording]) -> bool:
    """Add a file's rows to `recordings`. False if it is some other CSV."""
    table = split_wide_table(name, text, is_uci_header)
    if table is None:
        return False
    header, rows = [cell.lower() for cell in table[0]], table[1]
    if "y" not in header:
        raise UserError("it has no column y with the labels. Use the CSV as it was published")
    picks = [header.index(column) for column in (*_SAMPLE_COLUMNS, "y")]
    others = [index for index in range(len(header)) if index not in picks]
    for number, cells in rows:
        place = f"line {number}"
        chunk, recording_name = _row_id(place, [cells[index] for index in others])
        values = numbers_in(place, [cells[index] for index in picks])
        samples, label = values[:-1], _set_of(place, values[-1])
        recording = recordings.setdefault(recording_name, CutRecording(label))
        earlier = recording.chunks.setdefault(chunk, samples)
        if recording.label != label or not np.array_equal(earlier, samples):
            raise UserError(
                f"{place} contradicts an earlier row of recording {recording_name}. "
                "Keep only one version of the CSV, as it was published"
            )
    return True


def _row_id(place: str, cells: list[str]) -> tuple[int, str]:
    """The chunk's number and its recording's name, from whichever of these cells has them."""
    row_id = next(filter(None, map(_ROW_ID.fullmatch, cells)), None)
    if not row_id or not 1 <= int(row_id["chunk"]) <= CHUNKS:
        raise UserError(
            f"{place} has no id such as X21.V1.791, with a chunk from 1 to {CHUNKS}. Without it "
            "the rows of one recording cannot be kept together, and any split would leak. "
            "Use the CSV as it was published, or leave dataset.root unset to download the original"
        )
    return int(row_id["chunk"]), row_id["recording"].upper()


def _set_of(place: str, y: float) -> str:
    if y not in SET_OF_Y:
        raise UserError(
            f"{place} has y = {y:g}, where the sets are 1 to 5. Use the CSV as it was published; "
            "'classes=[A+B+C+D,E]' gives seizures against the rest"
        )
    return SET_OF_Y[int(y)]
