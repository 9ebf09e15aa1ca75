"""An output never replaces an input or a run, and an option is never ignored or misread."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning

FAULTS = Path(__file__).parent / "data/faults"
BLOCK = "--code h.txt --structure block"
BLER = f"bler {BLOCK} --decoder fixed --ebn0 2 --frames 200 --workers 1"
LLR = np.linspace(-4, 9, 64)


@pytest.fixture
def _inputs(cli):
    for name in ("h.txt", "h.png", "ebch-8-4.txt"):
        shutil.copy(FAULTS / "h.txt", name)
    shutil.copy(FAULTS / "run-semicolons.csv", "run.csv")
    shutil.copy(FAULTS / "run-added-column.csv", "run.svg")
    shutil.copy(FAULTS / "bits.want", "bits.txt")
    shutil.copy(FAULTS / "time.csv", "llr.csv")
    Path("link.txt").symlink_to("h.txt")
    os.link("h.txt", "twin.txt")
    Path("a.sigmf-meta").write_text('{"global": {"core:datatype": "ri8"}}')
    Path("a.sigmf-data").write_bytes(bytes(range(120, 134)))


@pytest.mark.usefixtures("_inputs")
@pytest.mark.parametrize(
    "command",
    [
        f"encode bits.txt {BLOCK} --out h.txt",
        f"encode bits.txt {BLOCK} --out link.txt",
        f"encode bits.txt {BLOCK} --out twin.txt",
        "encode bits.txt --code spc-3-2 --column-code h.txt --out ./h.txt",
        f"decode llr.csv {BLOCK} --out h.txt",
        f"decode llr.csv {BLOCK} --decoder rtl --out o.txt --waveform llr.csv",
        f"decode a.sigmf-meta {BLOCK} --out a.sigmf-data --out-format uint8",
        "bler --code h.png --ebn0 2 --plot h.png",
        "bler --code spc-3-2 --programmable h.png --ebn0 2 --plot h.png",
        "calibrate --code h.png --plot h.png",
        "floor --code h.png --ebn0 5 --plot h.png",
        "plot run.svg --out run.svg",
        "sweep llr-bits=5 --code h.txt --ebn0 2 --out h.txt",
        "synth --code h.txt --out h.txt",
        "synth --code ebch-8-4 --target asic --liberty h.txt --out h.txt",
    ],
)
def test_no_output_replaces_an_input(command, cli):
    assert "is the input" in cli.fails(command)


@pytest.mark.usefixtures("_inputs")
@pytest.mark.parametrize(
    "command",
    [
        f"encode bits.txt {BLOCK} --out run.csv",
        f"decode llr.csv {BLOCK} --out run.csv",
        f"decode llr.csv {BLOCK} --decoder rtl --out o.txt --waveform run.csv",
        f"{BLER} --plot run.svg",
        "plot run.csv --out run.svg",
        "reproduce 5 --out run.svg",
        "sweep llr-bits=5 --code h.txt --ebn0 2 --out run.csv",
        "synth --code h.txt --out run.csv",
    ],
)
def test_no_output_replaces_a_run(command, cli):
    assert "holds a run" in cli.fails(command)


@pytest.mark.usefixtures("_inputs")
def test_an_earlier_result_is_replaced(cli):
    for _ in range(2):
        cli("decode llr.csv --code hamming-7-4 --structure block --decoder fixed --out o.csv")
    assert Path("o.csv").read_text() == "0,1,0,0\n1,0,0,1\n"


@pytest.mark.usefixtures("_inputs")
def test_failures_that_were_not_saved_are_mentioned(cli):
    cli(f"{BLER} --out new.csv")
    cli(f"{BLER} --out new.csv --save-failures bad.npz")
    assert "bad.npz has 0 of the run's" in cli.stderr and "without --out" in cli.stderr
    for more in ("", "--out new.csv"):
        cli(f"{BLER} --save-failures bad.npz {more}")
        assert len(np.load("bad.npz")["llr"]) and not cli.stderr
    cli(f"{BLER} --ebn0 15 --save-failures none.npz")
    assert "no frame of this code failed" in cli.stderr


@pytest.mark.parametrize("option", [{"lanes": 4}, {"profile": "compact"}, {"isolated": True}])
def test_an_option_of_the_hardware_without_rtl(option):
    with pytest.warns(SograndWarning, match=f"--{next(iter(option))} has no effect on fixed"):
        sogrand.decode(LLR, "ebch-8-4", "fixed", **option)


@pytest.mark.parametrize(
    "option",
    [
        {"negate": "False"},
        {"generator": "no"},
        {"isolated": "False"},
        {"hard": np.ones(3)},
        {"drop_partial": 2},
        {"scale": np.ones(64)},
        {"midpoint": [1, 2]},
        {"puncture": np.arange(2)},
        {"structure": np.array(["block", "block"])},
        {"raw": ["int8"]},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_keyword_of_the_wrong_type(option):
    with pytest.raises(SograndError, match=next(iter(option))):
        sogrand.decode(LLR, "ebch-8-4", "fixed", **option)


def test_numpys_own_scalars_and_masks():
    plain = sogrand.decode(-2 * LLR, "ebch-8-4", "fixed")
    unmasked = np.ma.masked_array(LLR)
    given = sogrand.decode(unmasked, "ebch-8-4", "fixed", negate=np.True_, scale=np.array(2.0))
    assert np.array_equal(given.app, plain.app)
    for masked in (np.ma.masked_less(LLR, 0), [np.ma.masked_less(LLR, 0)]):
        with pytest.raises(SograndError, match="masked"):
            sogrand.decode(masked, "ebch-8-4")


def test_generated_files_are_ascii(tmp_path):
    name = shutil.copy(FAULTS / "h.txt", tmp_path / "Prüf码.txt")
    files = sogrand.generate(name, tmp_path / "ip", structure="block")
    assert len(files) > 5 and all(path.read_bytes().isascii() for path in files)
