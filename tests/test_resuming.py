"""A stored run carries on with the revision and the settings that made it."""

import shutil
import sys
from pathlib import Path

import pytest

import sogrand
from sogrand_sim.reports.reproduce import CURVES
from sogrand_sim.runs import run_file
from sogrand_sim.runs.curves import to_curves

RELEASE = Path(__file__).parent / "release"
RUN = "bler --code ebch-16-7 --ebn0 1 --workers 1 --out run.csv"


def stored(path="run.csv"):
    """Return each decoder's one curve, as its settings and its frames and errors at 1 dB."""
    curves = to_curves(run_file.read(path))
    found = {
        c.series.decoder: (c.series.settings, c.points[1].frames, c.points[1].bit_errors)
        for c in curves
    }
    assert len(found) == len(curves)
    return found


@pytest.mark.parametrize(
    ("begun", "said"),
    [
        ("--revision 1", "--revision 1 for"),
        ("--soft-output max-log", "--soft-output max-log for"),
        ("--flips 1", "--flips 1 for"),
        ("--revision 2 --soft-output max-log", "--soft-output max-log for"),
        ("--revision 2 --flips 1", "--flips 1 --late-boost 0.0 --second-look 0 --settled 0.0 for"),
    ],
)
def test_what_was_once_the_only_arithmetic_need_not_be_repeated(begun, said, cli):
    cli(f"{RUN} --decoder fixed --frames 20 {begun}")
    assert "carries on" not in cli.stderr
    cli(f"{RUN} --decoder fixed --frames 60")
    assert f"{said} fixed;" in cli.stderr
    cli(f"{RUN} --decoder fixed --frames 60 {begun} --out whole.csv")
    assert stored() == stored("whole.csv")


def test_a_run_of_today_carries_on_in_silence(cli):
    for frames in (20, 40):
        cli(f"{RUN} --decoder unquantised,fixed --frames {frames}")
        assert "warning" not in cli.stderr


def test_each_decoder_keeps_its_own_revision(cli):
    for out, frames in (("run.csv", 10), ("whole.csv", 30)):
        cli(f"{RUN} --decoder unquantised --revision 1 --frames {frames} --out {out}")
        cli(f"{RUN} --decoder fixed --frames {frames} --out {out}")
    cli(f"{RUN} --decoder unquantised,fixed --frames 30")
    assert "--revision 1 for unquantised;" in cli.stderr and "fixed" not in cli.stderr
    assert stored() == stored("whole.csv")


def test_float_keeps_the_alpha_that_a_parity_code_had(cli):
    run = f"{RUN} --code spc-4-3 --decoder float"
    cli(f"{run} --alpha 0.5 --frames 20")
    cli(f"{run} --frames 40")
    assert '"alpha": 0.5,' in stored()["float"][0]


def test_fixed_follows_the_rtl_that_a_file_holds(cli):
    rows = run_file.read(RELEASE / "0821e88" / "run-rtl.csv")
    run_file.write("run.csv", [row for row in rows if row.series.decoder == "rtl"])
    cli(f"{RUN} --code ebch-16-11 --decoder fixed --frames 60")
    assert stored()["fixed"] == stored()["rtl"]


@pytest.mark.parametrize(
    ("commit", "change", "cause"),
    [
        ("0821e88", "--revision 2", "soft_output max-log, not sogrand"),
        ("7099698", "--revision 1", "as --revision 1 has"),
        ("0821e88", "--iterations 9", "fixed with iterations 20, not 9:"),
        ("7099698", "--steps 9", "fixed with steps 35, not 9:"),
        ("0821e88", "--flips 2", "fixed with flips 1, not 2:"),
        ("0821e88", "--revision 1 --list-size 7", "not 7:"),
        ("0821e88", "--seed 1", "seed 0, not 1"),
    ],
)
def test_what_does_not_match_is_refused_by_name(commit, change, cause, cli):
    shutil.copy(RELEASE / commit / "run-awgn.csv", "run.csv")
    assert cause in cli.fails(f"{RUN} --decoder fixed --frames 70 {change}")


def test_another_setting_must_be_repeated(cli):
    cli(f"{RUN} --decoder fixed --frames 5 --iterations 3")
    assert "iterations 3, not 20" in cli.fails(f"{RUN} --decoder fixed --frames 9")


def test_a_figure_carries_on_with_its_first_code_and_arithmetic(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna.phy.fec", None)
    setup = CURVES[10]
    first = {"structure": "gldpc", "info_bits": setup.gldpc_bits, "revision": 1}
    with pytest.warns(sogrand.SograndWarning, match="grids"):
        sogrand.bler(setup.code, "fixed", 9, frames=1, out="figure-10.csv", **first)
    (before,) = run_file.read("figure-10.csv")
    cli("reproduce 10 --frames 1 --workers 1")
    rows = run_file.read("figure-10.csv")
    assert {row.series.link for row in rows} == {before.series.link}
    assert [row.series.key for row in rows].count(before.series.key) > 1
    assert "--revision 1 for fixed" in cli.stderr and "grids" in cli.stderr
