"""The ML errors of a run, against a search of every codeword."""

import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand.options import SETTINGS, Options, channel_options
from sogrand_sim.reports import plots
from sogrand_sim.runs import run_file
from sogrand_sim.runs.ml_errors import are_ml_errors
from sogrand_sim.runs.montecarlo import Point

RELEASED = Path(__file__).parent / "release" / "7099698" / "run-max-log.csv"
RUN = "bler --code ebch-16-11 --decoder fixed --soft-output max-log --workers 1 --out run.csv"
FRAMES = 400
G = np.array([np.roll([1, 1, 0, 1, 0, 0, 0], i) for i in range(4)])
CODES = {
    "block": ("ebch-16-11", {"structure": "block"}),
    "product": ("bch-7-4", {"shorten": 1}),
    "fitted": ("spc-4-3", {"skip_bits": 2, "zero_bits": 1, "puncture": 4}),
    "subcode": ("ebch-8-4", {"structure": "gldpc", "info_bits": 2, "shuffle": 2}),
    "not systematic": (G, {"generator": True, "structure": "block"}),
    "fading": ("spc-4-3", {"channel": "rician", "k_factor": 1, "fading_blocks": 2}),
}
pytestmark = pytest.mark.filterwarnings("ignore::sogrand.SograndWarning")


@pytest.mark.parametrize("decoder", ["float", "fixed"])
@pytest.mark.parametrize("name", CODES)
def test_the_count_is_that_of_a_search_of_every_codeword(name, decoder):
    code, options = CODES[name]
    chosen = Options(code, options, SETTINGS, channel_options())
    structure = chosen.structure
    ebn0 = -2.0
    sent, llr, out = Point(chosen.link, *chosen.decoders(decoder), ebn0, 0).decode(0, FRAMES)
    book = structure.encode(np.array([*itertools.product((0, 1), repeat=structure.k)], np.uint8))
    llr = np.where(np.abs(llr) < 1e9, llr, 0).astype(float)  # all of the book agrees on known bits
    codewords = {word.tobytes() for word in book}
    expected = sum(
        decided.tobytes() in codewords and math.fsum(x * decided) < math.fsum(x * word)
        for decided, word, x in zip(out.bits, sent, llr, strict=True)
    )
    errors_of_ml = (book[(llr @ book.T).argmin(axis=1)] != sent).any(axis=1).sum()
    (point,) = sogrand.bler(code, decoder, ebn0, frames=FRAMES, workers=1, **options)[decoder]
    assert point.ml_errors == expected <= min(errors_of_ml, point.undetected_errors)
    assert point.ml_bound == expected / FRAMES
    assert expected or name == "subcode"


def test_ties_and_words_outside_the_code_are_not_counted():
    structure = Options("spc-3-2", {"structure": "block", "zero_bits": 1}).structure
    cases = [
        ([0, 1, 1], [9, -2, 1], True),
        ([0, 1, 1], [9, -1, 1], False),  # a tie
        ([0, 1, 1], [9, 0, 0], False),  # as if both were punctured
        ([0, 1, 0], [9, -2, 1], False),  # it fails the check
        ([1, 1, 0], [-9, -2, 1], False),  # it passes, but its zero bit is not zero
    ]
    decided, llr, expected = map(np.array, zip(*cases, strict=True))
    decided = decided.astype(np.uint8)
    found = are_ml_errors(structure, decided, np.zeros_like(decided), llr.astype(np.float32))
    assert found.tolist() == expected.tolist()


def direct(**options):
    return sogrand.bler("ebch-16-11", "fixed", 1, soft_output="max-log", **options)["fixed"]


def test_the_count_is_stored_and_shown(cli):
    cli(f"{RUN} --ebn0 1 --frames 300")
    shown = cli(f"{RUN} --ebn0 1 --frames 600").splitlines()
    with Path("run.csv").open() as file:
        stored = sum(int(row["ml_errors"]) for row in csv.DictReader(file))
    assert 0 < stored == direct(frames=600).ml_errors[0]
    assert shown[1].endswith("ML errors") and shown[2].endswith(f" {stored}")


def test_older_rows_leave_the_count_unknown(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "save", lambda figure, _: drawn.append(figure.axes[0]))
    Path("run.csv").write_bytes(RELEASED.read_bytes())
    assert "unknown" in cli(f"{RUN} --ebn0 1 --frames 60")
    old = direct(frames=60, out="run.csv")
    assert math.isnan(old.ml_errors[0]) and math.isnan(old.ml_bound[0])
    assert "no ML errors were counted" in cli.fails("plot run.csv --metric ml_bound --out a.png")

    added = direct(frames=600).ml_errors[0] - direct(frames=60).ml_errors[0]
    assert f"{added} in 540 frames" in cli(f"{RUN} --ebn0 1 --frames 600")
    assert Path("run.csv").read_bytes().startswith(RELEASED.read_bytes())
    assert run_file.read("run.csv")[0].counts.ml_frames == 0
    mixed = direct(frames=600, out="run.csv")
    assert (mixed.frames[0], mixed.ml_frames[0], mixed.ml_bound[0]) == (600, 540, added / 540)

    for runs in ("run.csv", [old, mixed]):
        sogrand.plot(runs, "a.png", "ml_bound")
        bars = drawn.pop().containers
        assert [y for each in bars for y in each[0].get_ydata()] == [added / 540]


def test_a_cut_row_of_an_older_file_is_run_again(cli):
    Path("run.csv").write_bytes(RELEASED.read_bytes())
    cli(f"{RUN} --ebn0 1 --frames 100")
    whole = run_file.read("run.csv")
    Path("run.csv").write_bytes(Path("run.csv").read_bytes()[:-30])
    assert run_file.read("run.csv") == whole[:-1]
    cli(f"{RUN} --ebn0 1 --frames 100")
    assert run_file.read("run.csv")[-1].end == 100
