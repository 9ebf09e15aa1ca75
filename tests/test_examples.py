"""The examples run, and show what they say."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def numbers(tmp_path, monkeypatch, capsys):
    """Run an example, and return the numbers on each line that it prints."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [list(map(float, re.findall(r"\d[\d.]*", line))) for line in lines]

    return run


def test_decode_frames(numbers):
    ((wrong, frames, failed),) = numbers("decode_frames.py")
    assert wrong < 0.01 * frames and failed < 0.01 * frames


def test_own_code(numbers):
    points = numbers("own_code.py")
    assert len(points) == 6 and points[2][2] < points[0][1] and Path("run.png").exists()


def test_own_decoder(numbers):
    rows = numbers("own_decoder.py")[2:]
    exact, chase, fixed = (row[4] for row in rows[:3])  # after Eb/N0, Es/N0 and 1,000
    assert 20 < min(exact, chase, fixed) <= max(exact, chase, fixed) < 50


def test_in_amaranth(capsys):
    runpy.run_path(str(EXAMPLES / "in_amaranth.py"))
    wrong, decoded = capsys.readouterr().out.splitlines()
    assert " 3 of 64 " in wrong and decoded.endswith("b'Hi'")


def test_word_widths(numbers):
    errors = [line[1] for line in numbers("word_widths.py")]
    assert errors[0] < errors[1] < errors[2]


@pytest.mark.signoff_only
def test_incremental_redundancy(numbers):
    rows = np.array(numbers("incremental_redundancy.py"))[:, 1:]
    assert (rows[:, 2] >= rows[:, :2].max(axis=1) - 0.01).all()
    assert (rows[:, 2] > rows[:, :2].max(axis=1) + 0.02).any()
    assert Path("incremental-redundancy.png").exists()
