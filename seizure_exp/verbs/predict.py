"""`seizure-exp predict`: label new recordings with a trained run."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from seizure_exp.core.atomic import write_json
from seizure_exp.core.memory import tune_memory
from seizure_exp.datasets.recording import PLAUSIBLE_UV
from seizure_exp.datasets.reference import References, add_reference_options
from seizure_exp.errors import UserError
from seizure_exp.formats.event_tables import events_file_of, stem_of
from seizure_exp.formats.files import recordings_below, unread_note
from seizure_exp.formats.source import Unit

if TYPE_CHECKING:
    from seizure_exp.evaluation.events import Tally
    from seizure_exp.prediction.predictor import Predictor
    from seizure_exp.review.index import Entry


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    tune_memory()
    files = _files(options.files)
    from seizure_exp.api.run import Run

    predictor = Run(options.run, allow_code=options.allow_code, device=options.device)
    predictor.event_rule(options.fold, options.threshold, options.smoothing)
    from seizure_exp.evaluation.events import Tally, summarise
    from seizure_exp.reporting.terminal import event_sentence
    from seizure_exp.review.index import INDEX_PAGE, Entry, update_index
    from seizure_exp.run_folder import FORMAT_VERSION

    simulated = predictor.card.trained_on["simulated"]
    if simulated:
        print("This model was trained on simulated EEG only.")
    if not any(predictor.recipe.classes.seizure):
        print("This model has no seizure class, so it marks no events: see dataset.seizure_labels.")
    tallies, failed = defaultdict[str, Tally](Tally), 0
    references, entries = References(options.files, options), []
    for path, stem in _output_stems(files, options.out, options.bids).items():
        try:
            entry, tally = _label(predictor, path, stem, references, options)
        except (UserError, OSError) as error:
            print(f"Error: {path}: {error}.", file=sys.stderr)
            failed += 1
            name = stem.relative_to(options.out).as_posix()
            entries.append(Entry(stem=name, recording=path.name, error=str(error)))
            continue
        entries.append(entry)
        if tally:
            patient = re.match(r"sub-[A-Za-z0-9]+|chb\d\d|\w{8}(?=_s\d+_t\d+)", path.name)
            tallies[patient[0] if patient else str(stem.relative_to(options.out))] += tally
    for note in references.notes:
        print(note)
    if tallies:
        scores = summarise(tallies)
        content = {
            "format_version": FORMAT_VERSION,
            "trained_on_simulated": simulated,
            "event": scores,
        }
        write_json(options.out / "scores.json", content)
        print("Against the reference events:", event_sentence(scores))
    print(f"{len(files) - failed} of {len(files)} recording(s) labelled in {options.out}")
    if failed < len(files):
        update_index(options.out, entries)
        print(f"Open {options.out / INDEX_PAGE}")
    return 1 if failed else 0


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
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda, cuda:N or mps")
    parser.add_argument("--allow-code", action="store_true", help="import other packages' parts")
    add_reference_options(parser)
    options = parser.parse_intermixed_args(arguments)
    if options.sfreq is not None and not 0 < options.sfreq < float("inf"):
        parser.error("--sfreq must be a positive rate")
    return options


def _files(given: list[Path]) -> list[Path]:
    files = []
    for path in given:
        found = recordings_below(path)[0] if path.is_dir() else [path]
        if path.is_dir() and (unread := unread_note(path)):
            print(f"{path}: {unread}", file=sys.stderr)
        if not found:
            raise UserError(f"{path} holds no recordings. Check the path.")
        files += [Path(os.path.abspath(file)) for file in found]  # noqa: PTH100 (keeps links' names)
    return list(dict.fromkeys(files))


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


def _label(
    predictor: Predictor,
    path: Path,
    stem: Path,
    references: References,
    options: argparse.Namespace,
) -> tuple[Entry, Tally | None]:
    """Write one recording's three files. Returns its event counts if it has reference events."""
    from seizure_exp.evaluation.events import tally_events
    from seizure_exp.prediction.szcore import write_events
    from seizure_exp.reporting.recording_page import write_recording_page
    from seizure_exp.reporting.terminal import event_sentence
    from seizure_exp.review.index import Entry
    from seizure_exp.run_folder import write_csv

    events_path = Path(f"{stem}_events.tsv")
    if events_path.resolve() == events_file_of(path).resolve():
        raise UserError(
            f"{events_path.name} beside it is for reference events. Choose another --out"
        )
    prediction = predictor.predict(
        path,
        folds=options.fold,
        threshold=options.threshold,
        smoothing=options.smoothing,
        sfreq=options.sfreq,
        unit=options.unit,
    )
    warnings = list(prediction.warnings)
    if not PLAUSIBLE_UV[0] <= (size := prediction.signal.amplitude_uv()) <= PLAUSIBLE_UV[1]:
        warnings.append(f"It has an amplitude of {size:.3g} uV. Check its unit.")
    source, reference, tally = prediction.signal.source, None, None
    write_csv(Path(f"{stem}_windows.csv"), prediction.windows)
    write_events(events_path, prediction.events, source.duration)
    try:
        if (events := references.events(path, source)) is not None:
            reference = [(e.onset, e.end) for e in events if e.is_seizure]
            found = [(e.onset, e.onset + e.duration) for e in prediction.events.itertuples()]
            tally = tally_events(reference, found, source.stretches)
    except UserError as error:
        warnings.append(f"It is not scored: {error}.")
    scored = event_sentence(tally.scores()) if tally else None
    name = stem.relative_to(options.out).as_posix()
    page = f"{path.name if name.casefold() == 'index' else name}.html"
    write_recording_page(
        options.out / page, path.name, predictor, prediction, reference, scored, warnings
    )
    print(f"{path.name}: {len(prediction.events)} event(s)")
    for note in prediction.notes:
        print(f"  {note}")
    for warning in warnings:
        print(f"Warning: {path}: {warning}", file=sys.stderr)
    minutes = prediction.events["duration"] / 60
    entry = Entry(
        stem=name,
        recording=path.name,
        page=page,
        hours=sum(end - start for start, end in source.stretches) / 3600,
        events=len(minutes),
        seizure_minutes=float(minutes.sum()),
        suspicion=float((minutes * prediction.events["confidence"]).sum()),
        highest_probability=float(prediction.score.max()),
        warnings=tuple(warnings),
        notes=prediction.notes,
    )
    return entry, tally
