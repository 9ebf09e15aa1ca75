"""What commit 0821e88 made, and what was written against it, still works."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand_sim.decoders.rtl import Rtl
from sogrand_sim.kernels.fixed import quantise
from tb.cases import resolve

from .cases import FAILURES, RESULTS, RUN_FRAMES, RUNS, TABLES, counts
from .cases import PROGRAMMABLE as CORE

STORED = Path(__file__).with_name("0821e88")
PROGRAMMABLE = TABLES["programmable"][0] | CORE
RELEASED = {"soft_output": "max-log", "flips": 1}  # the arithmetic that was then the only one


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_program_that_uses_the_whole_api():
    runpy.run_path(str(STORED / "program.py"))


@pytest.mark.parametrize("name", RESULTS)
def test_the_same_frames_are_sent_and_decode_the_same(name):
    (code, channel, settings), stored = RESULTS[name], np.load(STORED / f"result-{name}.npz")
    sent = sogrand.transmit(**code, **channel)
    for key, array in zip(("message", "sent", "llr"), sent, strict=True):
        assert np.array_equal(array, stored[key]), key
    path = STORED / f"result-{name}.npz"
    result = sogrand.decode(path, decoder="fixed", **code, **settings, **RELEASED)
    for key in set(stored) - {"message", "sent", "llr"}:
        assert getattr(result, key) == pytest.approx(stored[key], rel=1e-12), key


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_drawn_and_carries_on(name):
    before = (STORED / f"run-{name}.csv").read_bytes()
    Path("run.csv").write_bytes(before)
    sogrand.plot("run.csv", "run.png")
    curves = sogrand.bler(frames=RUN_FRAMES, out="run.csv", **RUNS[name])
    assert counts(curves) == json.loads((STORED / "whole.json").read_text())[name]
    assert Path("run.csv").read_bytes().startswith(before)


def test_failures_are_replayed_and_added_to():
    before = np.load(shutil.copy(STORED / "failures.npz", "bad.npz"))["llr"]
    assert sogrand.decode("bad.npz", FAILURES["code"], "fixed").bits.shape == before.shape
    sogrand.bler(errors=6, save_failures="bad.npz", **FAILURES)
    after = np.load("bad.npz")["llr"]
    assert len(after) >= 6 and (after[: len(before)] == before).all()


def test_a_table_of_register_writes_loads_and_decodes():
    table = re.findall(r"\{0x(\w+)u, 0x(\w+)u\}", (STORED / "programmable.h").read_text())
    (config, hardware, _), stored = resolve(PROGRAMMABLE), np.load(STORED / "programmable.npz")
    core = Rtl(config, hardware)
    core.writes = [(int(offset, 16), int(value, 16)) for offset, value in table]
    out = core.decode(quantise(stored["llr"].reshape(8, -1), config.widths)).decoded
    assert ((out.app + 0.5) / 4 == stored["app"].reshape(8, -1)).all()
    assert (out.half_iterations == stored["half_iterations"]).all()


def test_every_name_in_the_c_header_keeps_its_value():
    def macros(path):
        return dict(re.findall(r"#define (\S+) (.*?)(?: /\*.*)?$", path.read_text(), re.M))

    sogrand.generate(out="core", **PROGRAMMABLE)
    before, now = macros(STORED / "programmable.h"), macros(Path("core/sogrand.h"))
    for name in before:  # a field may grow upwards, into bits that were zero
        grown = name.endswith("_MASK") and not int(before[name][:-1], 16) & ~int(now[name][:-1], 16)
        assert grown or now.get(name) == before[name], name
