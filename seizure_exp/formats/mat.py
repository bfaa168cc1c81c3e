"""MATLAB files: the EEG among their variables, or among the fields of a struct."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from seizure_exp.errors import UserError
from seizure_exp.formats.columns import CLOCK, LABEL, kind_by_name
from seizure_exp.formats.fields import as_arrays, has_few_levels
from seizure_exp.formats.sample_table import SampleTable
from seizure_exp.formats.source import MAX_SFREQ
from seizure_exp.formats.text import require_loadable
from seizure_exp.labels.words import words

_SIGNALS = words("data eeg ieeg eegdata signal signals samples trial val x")
_RATES = re.compile(r"fs|sfreq|srate|sr|freq|fsample|.*sampl(e|ing)(rate|freq(uency)?)(hz)?")
_NAMES = words("channels channelnames channellabels chnames channames chanlabels labels label")
_DEEPEST = 4


def load_mat(path: Path) -> SampleTable:
    """Return the one signal in the file, with its rate, channel names and other fields."""
    fields = fields_of(path)
    numbers = {
        name: np.squeeze(value)
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufb"
    }
    signal = _signal_name({name: value for name, value in numbers.items() if value.size > 1})
    samples = numbers.pop(signal)
    naming = _naming_field(fields, samples.shape if samples.ndim > 1 else (1,))
    names = [str(item).strip() for item in fields[naming]] if naming else None
    table = SampleTable.of_array(samples, names)
    table.are_names_new = names is not None
    used = {signal, naming}
    for name, value in numbers.items():
        leaf = name.rpartition(".")[2]
        is_rate = value.size == 1 and _RATES.fullmatch(_key(name)) and 0 < value <= MAX_SFREQ
        if is_rate and table.sfreq in (None, float(value)):
            table.sfreq = float(value)
            used.add(name)
        elif value.shape == (table.length,) and kind_by_name(leaf) in (CLOCK, LABEL):
            table.beside[leaf] = value.astype(float)
            used.add(name)
    table.fields = as_arrays({name: value for name, value in fields.items() if name not in used})
    return table


def fields_of(path: Path) -> dict[str, Any]:
    """Return every value in a MATLAB file by its dotted name, such as `rec.info.fs`."""
    return dict(_fields(_variables(path), ""))


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            require_loadable(path.stat().st_size, path.name)
            if matfile_version(path)[0] == 2:  # -v7.3, which is HDF5
                from pymatreader import read_mat

                return dict(read_mat(path))
            require_loadable(sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)), path.name)
            return dict(loadmat(path, simplify_cells=True))
    except UserError:
        raise
    except Exception as error:  # both raise every kind of error on a damaged file
        raise UserError(f"it is no readable MATLAB file ({error}). Save it again") from None


def _fields(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Every value by its dotted name; a struct of texts, or a list of structs, gives lists."""
    for name, value in struct.items():
        if name.startswith("__") or prefix.count(".") > _DEEPEST:
            continue
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {key: [item.get(key) for item in value] for key in value[0]}
        if isinstance(value, dict) and _key(name) in _NAMES and "labels" not in value:
            yield prefix + name, list(value.values())
        elif isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, np.asarray(value) if isinstance(value, int | float) else value


def _signal_name(arrays: dict[str, np.ndarray]) -> str:
    """The only long array that is no clock or label, else the one that is named as data."""
    longest = max((max(value.shape) for value in arrays.values()), default=0)
    long = [name for name, value in arrays.items() if max(value.shape) > longest / 10]
    signals = [name for name in long if kind_by_name(name.rpartition(".")[2]) not in (CLOCK, LABEL)]
    named = [name for name in long if _key(name) in _SIGNALS]
    varied = [name for name in signals if not has_few_levels(arrays[name])]
    for candidates in (long, signals, named, varied):
        if len(candidates) == 1:
            return candidates[0]
    raise UserError(
        f"it holds {len(long)} numeric arrays ({', '.join(long)}). "
        "Save the EEG alone, or name it data"
    )


def _naming_field(fields: dict[str, Any], shape: tuple[int, ...]) -> str | None:
    """The field that lists the channels of a signal of this shape."""
    for name, value in fields.items():
        if _key(name) in _NAMES and isinstance(value, list | np.ndarray) and np.ndim(value) == 1:
            is_text = all(isinstance(item, str) and item.strip() for item in value)
            if is_text and len(value) in shape and len(set(value)) > len(value) / 2:
                return name
    return None


def _key(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").lower()
