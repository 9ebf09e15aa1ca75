"""What each release made, and what was written against it, still works."""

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

from .cases import FAILURES, PROGRAMMABLE, RELEASES, RUN_FRAMES, counts, ports_of, settings_of

HERE = Path(__file__).parent
LONG = pytest.mark.signoff_only  # for what builds cores of its own
each_release = pytest.mark.parametrize("commit", RELEASES)
pytestmark = pytest.mark.filterwarnings("ignore:.*(4 x 4 grids|reads two ways)")


def each_of(cases):
    named = [(commit, x) for commit, release in RELEASES.items() for x in getattr(release, cases)]
    params = [pytest.param(*x, marks=LONG if x[1] in ("rtl", "keep-up") else ()) for x in named]
    return pytest.mark.parametrize(("commit", "name"), params)


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@LONG
@each_release
def test_a_program_that_uses_the_whole_api(commit):
    runpy.run_path(str(HERE / commit / "program.py"))


@each_release
def test_a_revision_has_its_releases_defaults(commit):
    for options, released in lines_of(HERE / commit / "settings.jsonl"):
        now = settings_of(options | {"revision": RELEASES[commit].revision})
        assert released is None or now.items() >= released.items(), options


@each_release
def test_the_ports_keep_their_widths(commit):
    for options, released in lines_of(HERE / commit / "ports.jsonl"):
        for revision in (None, RELEASES[commit].revision) if released else ():
            assert ports_of(options | {"revision": revision}) == released, options


@each_of("results")
def test_the_same_frames_are_sent_and_decode_the_same(commit, name):
    code, channel, settings = RELEASES[commit].results[name]
    path = HERE / commit / f"result-{name}.npz"
    stored = np.load(path)
    sent = sogrand.transmit(**code, **channel)
    for key, array in zip(("message", "sent", "llr"), sent, strict=True):
        assert np.array_equal(array, stored[key]), key
    revision = RELEASES[commit].revision
    options = {"decoder": "fixed", "revision": revision, **code, **settings}
    result = sogrand.decode(path, trust_input=True, **options)
    for key in set(stored) - {"message", "sent", "llr"}:
        assert np.allclose(getattr(result, key), stored[key], rtol=1e-12, atol=0), key
    # Today's `ok` may take back a wrong frame, but no right one.
    is_right = (result.info == stored["message"]).reshape(len(result.ok), -1).all(axis=1)
    assert np.array_equal(sogrand.decode(path, **options).ok[is_right], result.ok[is_right])


@each_of("runs")
def test_a_run_is_drawn_and_carries_on(commit, name):
    before = (HERE / commit / f"run-{name}.csv").read_bytes()
    Path("run.csv").write_bytes(before)
    sogrand.plot("run.csv", "run.png")
    curves = sogrand.bler(frames=RUN_FRAMES, out="run.csv", **RELEASES[commit].runs[name])
    assert counts(curves) == json.loads((HERE / commit / "whole.json").read_text())[name]
    assert Path("run.csv").read_bytes().startswith(before)


@each_release
def test_failures_are_replayed_and_added_to(commit):
    before = np.load(shutil.copy(HERE / commit / "failures.npz", "bad.npz"))["llr"]
    assert sogrand.decode("bad.npz", FAILURES["code"], "fixed").bits.shape == before.shape
    sogrand.bler(errors=6, save_failures="bad.npz", **FAILURES)
    after = np.load("bad.npz")["llr"]
    assert len(after) >= 6 and (after[: len(before)] == before).all()


@each_of("tables")
def test_a_table_of_register_writes_gives_the_released_results_in_todays_core(commit, name):
    table = re.findall(r"\{0x(\w+)u, 0x(\w+)u\}", (HERE / commit / f"{name}.h").read_text())
    stored = np.load(HERE / commit / f"{name}.npz")
    config, hardware, _ = resolve(RELEASES[commit].tables[name][0] | PROGRAMMABLE)
    core = Rtl(config, hardware)
    core.writes = [(int(offset, 16), int(value, 16)) for offset, value in table]
    out = core.decode(quantise(stored["llr"].reshape(8, -1), config.widths)).decoded
    assert ((out.app + 0.5) / 4 == stored["app"].reshape(8, -1)).all()
    assert (out.half_iterations == stored["half_iterations"]).all()


@each_release
def test_every_name_in_the_c_header_keeps_its_value(commit):
    def macros(path):
        found = re.findall(r"#define (\S+) (.*?)(?: /\*.*)?$", path.read_text(), re.M)
        # A digest only tells one header from another.
        return {name: value for name, value in found if not name.endswith("_DIGEST")}

    sogrand.generate(out="core", **RELEASES[commit].tables["programmable"][0], **PROGRAMMABLE)
    before = macros(HERE / commit / "programmable.h")
    now = macros(Path("core/sogrand.h"))
    for name in before:  # a field may grow upwards, into bits that were zero
        grown = name.endswith("_MASK") and not int(before[name][:-1], 16) & ~int(now[name][:-1], 16)
        quicker = name.endswith("_INTERVAL") and int(now[name]) <= int(before[name])
        assert grown or quicker or now.get(name) == before[name], name
