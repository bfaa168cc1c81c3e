import io
import logging
import sys
from types import SimpleNamespace

import pytest

from seizure_exp.core import progress as module
from seizure_exp.core.progress import progress


@pytest.fixture
def clock(monkeypatch, caplog):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(module.log, "handlers", [caplog.handler])
    monkeypatch.setattr(module.log, "propagate", False)
    caplog.set_level(logging.INFO, module.log.name)
    return clock


def test_a_log_gets_ever_rarer_lines_whose_estimate_ignores_earlier_work(clock, caplog):
    with progress("Scanning", 1000, done=500) as advance:
        for _ in range(500):
            clock.now += 1
            advance(1)
    assert caplog.messages == [
        "Scanning: 53% done, about 8 min left",
        "Scanning: 59% done, about 7 min left",
        "Scanning: 71% done, about 5 min left",
        "Scanning: 95% done, about 50 s left",
    ]


def test_progress_inside_a_part_moves_the_whole(clock, caplog):
    with progress("All", 100) as advance:
        with advance.part(20):
            pass
        with advance.part(60), progress("One", 8) as inner:
            clock.now = 40
            inner(4)
        clock.now = 160
        advance(0)
    assert caplog.messages == ["All: 50% done, about 40 s left", "All: 80% done, about 40 s left"]


def test_without_a_log_the_line_goes_to_stderr(clock, caplog, capsys):
    caplog.set_level(logging.WARNING, module.log.name)
    with progress("Downloading", 4) as advance:
        clock.now = 3000
        advance(1)
    assert capsys.readouterr() == ("", "Downloading: 25% done, about 2.5 h left\n")


def test_a_terminal_gets_a_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress("Scanning [a]", 4) as advance:
        advance(1)
    assert all(text in terminal.getvalue() for text in ("Scanning [a]", "25%", "left"))
