"""A sign-off that resumes keeps what passed, and nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CHECKS = """
from pathlib import Path
import pytest

@pytest.mark.parametrize("name", ["a", "b"])
def test_it(name, report, monkeypatch):
    with Path("ran").open("a") as ran:
        ran.write(name)
    report("Checks", name=name)
    assert name not in Path("broken").read_text()
    monkeypatch.chdir("..")  # neither patch may reach the record of the pass
    monkeypatch.setattr("os.fsync", None)
"""


def test_it_runs_again_only_what_failed_last_time(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tmp_path)
    (tmp_path / "test_checks.py").write_text(CHECKS)

    def ran(broken, *flags):
        (tmp_path / "broken").write_text(broken)
        (tmp_path / "ran").write_text("")
        command = [sys.executable, "-m", "pytest", "--signoff=report.md", *flags]
        env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # they take seconds to load
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True)
        assert done.returncode == bool(broken), done.stdout
        return (tmp_path / "ran").read_text()

    assert ran("") == "ab"
    assert ran("b") == "ab"
    assert ran("", "--resume") == "b"
    report = (tmp_path / "report.md").read_text()
    assert "2 passed, 0 failed" in report and "| a |\n| b |" in report
    assert ran("", "--resume", "--seed", "2") == "ab"
