"""python -m benchmarks.paging FOLDER: the time from a key to the next event on the screen.

The recording is generated: 24 hours of 19 channels at 256 Hz, with 21 rhythmic bursts an hour.
It and its labels are kept in FOLDER, which needs 1 GB.
"""

import shutil
import sys
from pathlib import Path

import numpy as np

from benchmarks.browsing import browser_page, run, serving, train
from seizure_exp.channels.montage import ELECTRODES
from tests.builders import GAIN, edf_header, with_rhythms, write_edf

MOVES = 40  # the offline page holds the EEG of about 50 of these events
# From the key's own time stamp until the frame with the new traces and spectrogram is drawn.
STOPWATCH = """addEventListener("keydown", (press) => {
  window.elapsed = drawing
    .then(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))))
    .then(() => performance.now() - press.timeStamp);
})"""
ABSENCE = "read(view.cursor, view.cursor + 1, { rows: [] }).then(([piece]) => piece.reason)"


def prepare(folder):
    for patient in range(5):
        path = folder / f"clinic/sub-{patient}/run.edf"
        write_edf(path, ELECTRODES, with_rhythms(19, 120, [(50, 30, 3)], patient, 256))
        path.with_name("run_events.tsv").write_text("onset\tduration\teventType\n50\t30\tsz\n")
    train(folder, "run", "dataset=folder", "dataset.root=clinic", "method=detector", "cv=holdout")
    bursts = [(60 + 168 * index, 15 + 2 * index, 3) for index in range(21)]
    signals = with_rhythms(19, 3600, bursts, seed=9, sfreq=256)
    hour = (signals / GAIN).astype("<i2").reshape(19, 3600, 256).swapaxes(0, 1).tobytes()
    with (folder / "day.edf").open("wb") as file:
        file.write(edf_header(ELECTRODES, 24 * 3600, 256))
        file.writelines([hour] * 24)
    run(folder, "predict", "run", "day.edf", "--out", "labels")


def time_moves(page, title, key):
    milliseconds, seen = [], {page.inner_text("#detail-title")}
    for _ in range(MOVES):
        page.keyboard.press(key)
        milliseconds.append(page.evaluate("elapsed"))
        seen.add(page.inner_text("#detail-title"))
        if reason := page.evaluate(ABSENCE):
            raise RuntimeError(f"{title}: an event had no traces. {reason}")
    if len(seen) != MOVES + 1:
        raise RuntimeError(f"{title}: {MOVES} keys showed only {len(seen)} events.")
    median, most = np.median(milliseconds), max(milliseconds)
    print(f"{title}: median {median:.0f} ms, slowest of {MOVES} {most:.0f} ms", flush=True)


def show(page, address):
    page.goto(address)
    page.evaluate("drawing")
    page.evaluate(STOPWATCH)


def main():
    folder = Path(sys.argv[1]).absolute()
    offline = folder / "labels/day.html"
    if not offline.is_file():
        prepare(folder)
    shutil.rmtree(folder / "labels/reviewed", ignore_errors=True)
    with serving(folder / "labels") as address, browser_page() as page:
        show(page, f"{address}day.html")
        print(f"{page.inner_text('#progress')}; offline page {offline.stat().st_size / 1e6:.1f} MB")
        time_moves(page, "Served, next event", "n")
        time_moves(page, "Served, reject, save and go on", "r")
        page.locator("#events tbody tr").last.click()
        time_moves(page, "Served, previous event, which is not read ahead", "p")
        show(page, offline.as_uri())
        page.select_option("#order", "confidence")
        page.locator("#events tbody tr").first.click()  # the file holds only the most confident
        time_moves(page, "Offline, next of the most confident", "n")


if __name__ == "__main__":
    main()
