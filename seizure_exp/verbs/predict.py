"""`seizure-exp predict`: label new recordings with a trained run."""

from __future__ import annotations

import argparse
import os
import re
import shlex
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from seizure_exp.core.atomic import write_json
from seizure_exp.core.memory import tune_memory
from seizure_exp.errors import UserError
from seizure_exp.formats.event_tables import events_file_of, stem_of
from seizure_exp.formats.files import recordings_below, unread_note
from seizure_exp.formats.source import Unit
from seizure_exp.workflows.predict.references import References, add_reference_options

if TYPE_CHECKING:
    from seizure_exp.evaluation.events import Tally
    from seizure_exp.review.index import Entry
    from seizure_exp.workflows.predict.labeller import Labeller

_PATIENT = re.compile(r"sub-[A-Za-z0-9]+|chb\d\d|\w{8}(?=_s\d+_t\d+)")


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    tune_memory()
    files = _files(options.files, options.out)
    from seizure_exp.evaluation.events import Tally
    from seizure_exp.review.index import INDEX_PAGE, Entry, check_index, update_index

    check_index(options.out)
    labeller, places = _labeller(options), _review_paths(files, options.files)
    entries, tallies = [], defaultdict[str, Tally](Tally)
    try:
        for path, output in _output_stems(files, options.out, options.bids).items():
            stem = output.relative_to(options.out).as_posix()
            try:
                entry, tally = labeller.label(path, stem, places[path])
            except (UserError, OSError) as error:
                entry, tally = Entry(stem=stem, recording=path.name, error=str(error)), None
            entries.append(entry)
            _print_entry(path, entry)
            if tally:
                patient = _PATIENT.match(path.name)
                tallies[patient[0] if patient else stem] += tally
    finally:  # what an interrupted command has labelled can be reviewed
        if labelled := sum(entry.page is not None for entry in entries):
            update_index(options.out, entries)
    for note in labeller.references.notes:
        print(note)
    if tallies:
        _report_scores(tallies, options.out, labeller.run.card.trained_on["simulated"])
    print(f"{labelled} of {len(files)} recording(s) labelled in {options.out}")
    if labelled:
        command = shlex.join(["seizure-exp", "review", str(options.out)])
        print(f"Open {options.out / INDEX_PAGE}, or run: {command}")
    return 0 if labelled == len(files) else 1


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("seizure-exp predict", description="Label new recordings.")
    parser.add_argument("run", metavar="RUN", help="a run folder, or runs:/ID")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files or folders")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--fold", type=int, action="append", help="use only this fold's model")
    parser.add_argument("--threshold", type=float, help="in place of the run's event threshold")
    parser.add_argument("--smoothing", type=int, help="in place of the run's, in windows")
    parser.add_argument("--sfreq", type=float, help="the rate of plain arrays, in Hz")
    parser.add_argument("--unit", choices=get_args(Unit), help="for files that give none")
    parser.add_argument(
        "--bids", action="store_true", help="mirror the BIDS tree, for SzCORE's tools"
    )
    parser.add_argument("--page-minutes", type=float, help="how much EEG each offline page holds")
    parser.add_argument(
        "--explain", type=int, metavar="N", help="events per page that get channel occlusion"
    )
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda, cuda:N or mps")
    parser.add_argument("--allow-code", action="store_true", help="import other packages' parts")
    add_reference_options(parser)
    options = parser.parse_intermixed_args(arguments)
    if options.sfreq is not None and not 0 < options.sfreq < float("inf"):
        parser.error("--sfreq must be a positive rate")
    if (options.explain or 0) < 0 or not 0 <= (options.page_minutes or 0) < float("inf"):
        parser.error("--explain and --page-minutes must be 0 or more")
    return options


def _labeller(options: argparse.Namespace) -> Labeller:
    from seizure_exp.trained_run import Run
    from seizure_exp.workflows.predict.labeller import Labeller

    run = Run(options.run, allow_code=options.allow_code, device=options.device)
    run.event_rule(options.fold, options.threshold, options.smoothing)
    if run.card.trained_on["simulated"]:
        print("This model was trained on simulated EEG only.")
    if not any(run.recipe.classes.seizure):
        print("This model has no seizure class, so it marks no events: see dataset.seizure_labels.")
    return Labeller(
        run=run,
        run_name=options.run if options.run.startswith("runs:/") else str(run.folder),
        references=References(options.files, options),
        out=options.out,
        folds=options.fold,
        threshold=options.threshold,
        smoothing=options.smoothing,
        sfreq=options.sfreq,
        unit=options.unit,
        page_minutes=options.page_minutes,
        explained=options.explain,
    )


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (keeps links' names)


def _files(given: list[Path], out: Path) -> list[Path]:
    files = []
    for path in given:
        found = [_absolute(f) for f in (recordings_below(path)[0] if path.is_dir() else [path])]
        if path.is_dir() and (unread := unread_note(path)):
            print(f"{path}: {unread}", file=sys.stderr)
        if _absolute(path) in _absolute(out).parents and (out / "index.json").is_file():
            found = [file for file in found if not _is_output(file, _absolute(out))]
        if not found:
            raise UserError(f"{path} holds no recordings. Check the path.")
        files += found
    return list(dict.fromkeys(files))


def _is_output(file: Path, out: Path) -> bool:
    """Whether a file that looks like a recording is a table or a link that we put in `out`."""
    is_table = file == out / "index.csv" or file.name.endswith("_windows.csv")
    return out / "reviewed" in file.parents or (out in file.parents and is_table)


def _output_stems(files: list[Path], out: Path, bids: bool) -> dict[Path, Path]:
    """Each file's output path without its ending; subfolders only where names would collide."""
    common, names = os.path.commonpath([f.parent for f in files]), Counter(map(stem_of, files))
    stems = {}
    for file in files:
        subjects = [i for i, part in enumerate(file.parent.parts) if part.startswith("sub-")]
        if bids and subjects:
            name = events_file_of(file).name.removesuffix("_events.tsv")
            stems[file] = out.joinpath(*file.parent.parts[subjects[-1] :], name)
        else:
            folder = file.parent.relative_to(common) if names[stem_of(file)] > 1 else ""
            stems[file] = out / folder / stem_of(file)
    uses = Counter(stems.values())
    return {
        file: stem if uses[stem] == 1 else out / file.relative_to(common)
        for file, stem in stems.items()
    }


def _review_paths(files: list[Path], given: list[Path]) -> dict[Path, str]:
    """Each file's place among the reviewed. It keeps its folders, which may name its patient."""
    common = os.path.commonpath(
        [_absolute(path if path.is_dir() else path.parent) for path in given]
    )
    sharing = Counter(map(events_file_of, files))
    places = {}
    for file in files:
        folder = file.parent.relative_to(common)
        if sharing[events_file_of(file)] > 1:  # a.edf and a.fif each need an a_events.tsv
            folder /= file.name.replace(".", "-")
        places[file] = (folder / file.name).as_posix()
    return places


def _print_entry(path: Path, entry: Entry) -> None:
    if entry.error:
        print(f"Error: {path}: {entry.error}.", file=sys.stderr)
        return
    print(f"{path.name}: {entry.events} event(s)", *entry.notes, sep="\n  ")
    for warning in entry.warnings:
        print(f"Warning: {path}: {warning}", file=sys.stderr)


def _report_scores(tallies: dict[str, Tally], out: Path, simulated: bool) -> None:
    from seizure_exp.evaluation.events import summarise
    from seizure_exp.reporting.terminal import event_sentence
    from seizure_exp.run_folder import FORMAT_VERSION

    scores = summarise(tallies)
    content = {"format_version": FORMAT_VERSION, "trained_on_simulated": simulated, "event": scores}
    write_json(out / "scores.json", content)
    print("Against the reference events, rates averaged over patients:", event_sentence(scores))
