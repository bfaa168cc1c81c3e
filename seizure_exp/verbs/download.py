"""`seizure-exp download`: fetch a public corpus, whole or in part."""

import argparse
import shlex
import sys
from pathlib import Path

from rich.filesize import decimal

from seizure_exp.datasets.corpora import bonn, chbmit, helsinki, siena
from seizure_exp.datasets.dataset import some_of
from seizure_exp.downloads.download import Download
from seizure_exp.downloads.release import Release

RELEASES = {module.RELEASE.name: module.RELEASE for module in (chbmit, siena, helsinki, bonn)}


def main(arguments: list[str]) -> int:
    """Show what would be fetched and on which terms, then fetch it. Returns the exit status."""
    options = _parse(arguments)
    release = RELEASES[options.corpus]
    print(
        f"{release.title}: {release.extent}.",
        f"Terms: {release.terms}.",
        f"Cite: {release.citation}.",
        sep="\n",
        flush=True,
    )
    folder = options.to or release.default_folder
    try:
        download = Download(release, folder, options.url, options.patients, options.seizures_only)
        _print_plan(download)
        download.require_space()
        if options.dry_run:
            print("This was a dry run: nothing was saved.")
            return 0
        download.run()
    except KeyboardInterrupt:
        print("Stopped. Repeat the command to continue.", file=sys.stderr)
        return 130
    print(f"All {len(download.files)} files are in {download.folder}, with the right checksums.")
    print(f"Look at them with: {_inspect_command(release, download.folder)}")
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "seizure-exp download",
        usage=f"%(prog)s {'|'.join(RELEASES)} [options]",
        description="Fetch a public corpus. Repeat the command to fetch only what is missing.",
    )
    extents = "; ".join(f"{name}: {release.extent}" for name, release in RELEASES.items())
    parser.add_argument("corpus", choices=RELEASES, type=str.lower, metavar="CORPUS", help=extents)
    parser.add_argument(
        "--patients",
        nargs="+",
        action="extend",
        metavar="ID",
        help="names, numbers or ranges, such as PN00,PN12 or 1-5",
    )
    parser.add_argument(
        "--seizures-only", action="store_true", help="only the recordings that hold a seizure"
    )
    parser.add_argument(
        "--to", type=Path, metavar="DIR", help="default: where dataset=CORPUS looks without a root"
    )
    parser.add_argument("--url", metavar="BASE", help="a mirror, in the publisher's layout")
    parser.add_argument(
        "--dry-run", action="store_true", help="print the size and terms, check the disk, and stop"
    )
    return parser.parse_args(arguments)


def _print_plan(download: Download) -> None:
    recordings = sum(file.is_recording for file in download.files)
    others = len(download.files) - recordings
    here = len(download.files) - len(download.missing)
    print(f"From: {download.base}")
    print(f"To: {download.folder} ({decimal(download.bytes_free)} free)")
    print(f"Chosen: {recordings} file(s) of EEG and {others} of labels and notes; {here} are here.")
    if damaged := [file.path for file in download.damaged]:
        print(
            f"Not as published, and so replaced: {some_of(damaged)}. "
            "Labels and notes are kept as NAME.old."
        )
    if unsized := sum(file.size is None for file in download.missing):
        print(f"The server gives no size for {unsized} file(s), so the size below is too small.")
    print(f"To fetch: {len(download.missing)} file(s), {decimal(download.bytes_left)}.", flush=True)


def _inspect_command(release: Release, folder: Path) -> str:
    words = ["seizure-exp", "inspect", f"dataset={release.name}"]
    if folder != release.default_folder:
        # Hydra wants its own quotes round anything but a plain path.
        is_plain = shlex.quote(str(folder)) == str(folder) and not set(str(folder)) & set(",=")
        words.append(f"dataset.root={folder}" if is_plain else f'dataset.root="{folder}"')
    return shlex.join(words)
