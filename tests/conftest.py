from pathlib import Path

import pytest

from sogrand.cli import main

SHARED = Path(__file__).parent.parent.parent / "shared"


@pytest.fixture
def shared():
    """Reference material that the project may not ship."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("the shared folder is absent")
    return SHARED


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its output. `cli.fails` returns its error."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    def run(line, *more):
        status, out, run.stderr = call(line, *more)
        assert status == 0, run.stderr
        return out

    def fails(line, *more):
        before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
        status, _, error = call(line, *more)
        assert status != 0
        assert error.startswith("sogrand: error: ") and error.count("\n") == 1, error
        assert {
            path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")
        } == before
        return error

    run.fails = fails
    return run
