"""The transmitter, the receiver and the modes: their benches, the harness, and what is exported."""

import shutil
import subprocess

import numpy as np
import pytest

import sogrand
from sogrand_hdl.export.link_stimuli import rough_stream
from sogrand_hdl.link.receiver import Receiver, link_sizes
from sogrand_hdl.link.transmitter import Transmitter

from .build import Build
from .cases import LINK_CASES, MODE_CASES, resolve
from .test_other_tools import assert_passes_the_lint

needs_iverilog = pytest.mark.skipif(not shutil.which("iverilog"), reason="it is not installed")
SIZES = ("packed", "lanes", "beat", "sample_clock")  # that change no result


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", LINK_CASES)
def test_the_transmitter_and_the_receiver_equal_the_model(case, seed, report):
    _, hardware, design = resolve(LINK_CASES[case])
    blocks = {
        "receiver": Receiver.of(design, hardware),
        "transmitter": Transmitter(hardware.framing),
    }
    run = Build(f"link-{case}", LINK_CASES[case], alone=blocks).check(["link"], seed, EFFORT=2)
    report("Link benches", configuration=case, passed=run.tests)


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", MODE_CASES)
def test_a_core_takes_each_frames_mode_from_its_control_word(case, seed, report):
    build = Build(f"modes-{case}", MODE_CASES[case], beside={})
    report("Link benches", configuration=case, passed=build.check(["modes"], seed, EFFORT=2).tests)


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", LINK_CASES)
def test_rtl_equals_fixed_on_a_stream_in_pieces(case, seed, report):
    options = {name: x for name, x in LINK_CASES[case].items() if name != "sample_clock"}
    _, hardware, design = resolve(options)
    rng = np.random.default_rng(seed)
    samples = rough_stream(link_sizes(design, hardware.framing), 300, rng).astype(np.int8)
    fixed = sogrand.decode(
        samples, decoder="fixed", **{x: y for x, y in options.items() if x not in SIZES}
    )
    pieces = np.split(samples, 2 * np.sort(rng.integers(len(samples) // 2, size=9)))
    rtl = list(sogrand.decode_stream(iter(pieces), decoder="rtl", **options))
    for name in ("position", "phase", "ok", "bits", "app", "half_iterations", "fit"):
        assert np.array_equal(np.concatenate([getattr(x, name) for x in rtl]), getattr(fixed, name))
    assert 0.5 < fixed.ok.mean() < 1
    report("The receiver against `fixed`", configuration=case, frames=len(fixed.ok), differences=0)


def run_in(folder, script):
    return subprocess.check_output(script, shell=True, cwd=folder, text=True)


@needs_iverilog
def test_the_exported_link_passes_its_bench_in_four_states(tmp_path):
    modes = [{"code": "spc-8-7", "puncture": 1}, {"code": "spc-7-6", "crc": 16}]
    link = {"marker": "ccsds", "scrambler": "ccsds-8", "iq": "qpsk", "sample_clock": True}
    sogrand.generate(out=tmp_path, modes=modes, profile="compact", packed=True, **link)
    sources = "sogrand_link_tb.v sogrand_transmitter.v sogrand_receiver.v"
    assert "PASS" in run_in(tmp_path, f"iverilog -o tb {sources} && vvp tb")
    assert "PASS" in run_in(tmp_path, "iverilog -o tb sogrand_tb.v sogrand_decoder.v && vvp tb")
    run_in(tmp_path, "gcc -std=c99 -Wall -Wextra -Werror -c sogrand_driver.c")
    run_in(tmp_path, "gcc -fsyntax-only sogrand.h")
    assert_passes_the_lint(tmp_path, "sogrand")
    assert "set_max_delay" in (tmp_path / "sogrand_receiver.xdc").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"marker": "ccsds", "programmable": True}, "leave out --programmable"),
        ({"scrambler": "ccsds-8"}, "add --marker"),
        ({"sample_clock": True}, "add --marker"),
        ({"marker": "ccsds", "iq": "qpsk", "beat": 1}, "--beat 2"),
        ({"marker": "ccsds", "structure": "ofec"}, "without an end"),
    ],
)
def test_a_link_that_cannot_be_built_is_refused(options, cause, tmp_path):
    with pytest.raises(sogrand.SograndError, match=cause):
        sogrand.generate("ebch-16-11", tmp_path, **options)
    assert not list(tmp_path.iterdir())
