"""Notes on what became of a dataset's markers and channels, so that nothing vanishes unsaid."""

from collections import defaultdict
from collections.abc import Sequence

from seizure_exp.channels.findings import left_out, references_note
from seizure_exp.channels.leads import leads_of
from seizure_exp.datasets.recording import Recording, Signal
from seizure_exp.labels.markers import Fate, Tally
from seizure_exp.labels.rules import Role, rule_for
from seizure_exp.labels.words import phrase_of

_MOST_CHANNELS = 24


def some_of(names: Sequence[str], most: int = 12) -> str:
    """The first names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def marker_notes(markers: Tally) -> list[str]:
    """On the markers that were left unused, or read in a way that the user should check."""

    def texts(*fates: Fate) -> list[str]:
        return sorted({text for text, fate in markers if fate in fates})

    unnamed = [t for t in texts(Fate.ONSET, Fate.END) if not phrase_of(t).names_seizure]
    findings = {
        "Annotations that are not used: {}. To use them, set dataset.seizure_labels, or name "
        "their source in dataset.labels.": texts(Fate.UNUSED, Fate.WITHIN),
        "Not used, as their time is missing, negative or not recorded: {}.": texts(Fate.MISTIMED),
        "Read as the onsets and ends of seizures: {}. If they are not, set dataset.not_seizures.": (
            unnamed
        ),
        "Marked at one end only, so given dataset.seizure_seconds: {}.": texts(Fate.GIVEN_LENGTH),
        "Classes that do not count as seizures: {}. If they are, set dataset.seizure_labels.": [
            text for text in texts(Fate.CLASS) if rule_for(text).role is Role.SIGN
        ],
    }
    return [note.format(some_of(found)) for note, found in findings.items() if found]


def channel_notes(recordings: Sequence[Recording], signals: Sequence[Signal]) -> list[str]:
    """On the channels that are left out, resampled, or used though marked bad."""
    reasons: dict[str, dict[str, None]] = defaultdict(dict)  # labels in their files' order
    told: dict[str, list[str]] = defaultdict(list)
    bad = []
    for recording, signal in zip(recordings, signals, strict=True):
        source = recording.source
        for label, why in left_out(source.channels, signal.picks):
            reasons[why][label] = None
        used = [source.channels[pick] for pick in signal.picks]
        bad += [
            f"{recording.id} {c.label}" for c in used if c.is_bad or c.label in source.marked_bad
        ]
        for note in source.notes:
            told[note].append(recording.id)
        if len(signal.stored_rates) > 1:
            rates = ", ".join(f"{rate:g}" for rate in signal.stored_rates)
            note = f"Channels at different rates ({rates} Hz) are resampled to {signal.sfreq:g} Hz"
            told[note].append(recording.id)
        if len(source.stretches) > 1:
            told["No window spans the gaps or joins in"].append(recording.id)
    notes = [
        f"Channels left out ({why}): {some_of(list(labels), _MOST_CHANNELS)}."
        for why, labels in reasons.items()
    ]
    notes += [f"{note}: {some_of(names, 4)}." for note, names in told.items()]
    if bad:
        notes.append(
            f"Channels marked bad are read like any other: {some_of(bad)}. "
            "To leave them out, list the others in dataset.montage."
        )
    layouts = [leads_of(recording.source.channels) for recording in recordings]
    return notes + references_note([signal.montage for signal in signals], layouts)
