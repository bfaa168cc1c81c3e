import os
import shutil
from pathlib import Path

import pytest

# Test workers and the jobs they start share the cores; spinning thread pools would stall them.
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "SEIZURE_EXP_TRACEBACK"):
    os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("SEIZURE_EXP_DATA"):
        pytest.skip("set SEIZURE_EXP_DATA to the folder with real EEG")
    return Path(__file__).parents[1] / os.environ["SEIZURE_EXP_DATA"]


@pytest.fixture(scope="session")
def clinic(tmp_path_factory):
    from tests.builders import write_clinic

    return write_clinic(tmp_path_factory.mktemp("clinic"))


@pytest.fixture
def page():
    """A page in headless Chromium that fails the test on a script error or a network request."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.on("pageerror", lambda error: faults.append(error))
        page.route("http*://**", lambda route: (faults.append(route.request.url), route.abort()))
        yield page
        browser.close()
    assert not faults
