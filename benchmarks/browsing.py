"""`seizure-exp review` in a process of its own, and a headless browser to use it with."""

import re
import shutil
import subprocess
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from benchmarks.measure import SEIZURE_EXP

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def run(folder, *arguments):
    """One command, in `folder`."""
    subprocess.run([*SEIZURE_EXP, *map(str, arguments)], cwd=folder, check=True)


def train(folder, name, *settings):
    """Train the run `folder/name`, unless an earlier call has."""
    if not (folder / name / "metrics.json").is_file():
        run(folder, *settings, "tracking.enabled=false", f"hydra.run.dir={name}")


@contextmanager
def serving(labelled):
    """The address at which this labelled folder is served."""
    command = [*SEIZURE_EXP, "review", str(labelled), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@contextmanager
def browser_page():
    """A page of 1920 x 1080 pixels in the Chromium on the PATH."""
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1920, "height": 1080})
        browser.close()
