from pathlib import Path

from seizure_exp.core import atomic


def test_a_file_that_windows_finds_open_is_replaced_a_moment_later(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(atomic, "_PAUSES_SECONDS", (0, 0))
    atomic.write_text(tmp_path / "note", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]
