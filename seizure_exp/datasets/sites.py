"""Join the recordings of several sites, keeping their files and patients apart."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from seizure_exp.datasets.dataset import Dataset, Listing
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError


def at_site(recording: Recording, name: str) -> Recording:
    """Return the recording with `name/` before its id, its patient and any site of its own."""
    return replace(
        recording,
        id=f"{name}/{recording.id}",
        patient=recording.patient and f"{name}/{recording.patient}",
        site=f"{name}/{recording.site}" if recording.site else name,
    )


def add_site(pool: Listing, name: str, dataset: Dataset) -> None:
    """List `dataset` into `pool`, as the site `name`."""
    listing = dataset.list_recordings()
    if not listing.recordings and not listing.skipped:
        raise UserError(f"dataset.root={dataset.root} holds no recordings.")
    pool.recordings += [at_site(recording, name) for recording in listing.recordings]
    pool.skipped |= {f"{name}/{key}": why for key, why in listing.skipped.items()}
    pool.notes += [f"{name}: {note}" for note in listing.notes]
    pool.unused += [
        replace(entry, name=f"{name}/{entry.name}") if entry.kind == "file" else entry
        for entry in listing.unused
    ]
    pool.simulated |= listing.simulated
    pool.markers.update(listing.markers)


def list_sites(dataset: Dataset, roots: Sequence[str]) -> Listing:
    """The recordings that `dataset` finds in each of these folders, each folder a site."""
    pool = Listing()
    for name, root in zip(site_names(roots), roots, strict=True):
        add_site(pool, name, dataset.model_copy(update={"root": root}))
    return pool


def site_names(roots: Sequence[str]) -> list[str]:
    """Each folder's name, with as many of its parents as tell all apart.

    >>> site_names(["/data/oslo", "/data/rome"]), site_names(["/oslo/eeg", "/rome/eeg"])
    (['oslo', 'rome'], ['oslo-eeg', 'rome-eeg'])
    """
    folders = [Path(root).expanduser().absolute() for root in roots]
    for first, second in combinations([folder.resolve() for folder in folders], 2):
        if first.is_relative_to(second) or second.is_relative_to(first):
            raise UserError(
                f"dataset.root: {first} and {second} overlap, so some recordings would be at two "
                "sites. List each folder once."
            )
    for depth in range(1, max(len(folder.parts) for folder in folders)):
        names = ["-".join(folder.parts[1:][-depth:]) for folder in folders]
        if len(set(names)) == len(names):
            return names
    return [f"{folder.name}-{index}" for index, folder in enumerate(folders, 1)]
