"""The oFEC core and its encoder: their benches, the compiled harness, and what is exported."""

import shutil
import subprocess

import numpy as np
import pytest

import sogrand
from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.ofec.core import OfecCore
from sogrand_hdl.ofec.encoder import OfecEncoder

from .build import COVERAGE, Build
from .cases import OFEC_CASES, flags, resolve
from .test_coverage import read_points

LEAST = {"line": 0.98, "toggle": 0.9}


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", OFEC_CASES)
def test_the_core_and_the_encoder_equal_the_model(case, seed, report):
    options = OFEC_CASES[case]
    encoder = OfecEncoder(resolve(options)[0].structure.code)
    build = Build(f"ofec-{case}", options, beside={"encoder": encoder})
    run = build.check(["ofec_encoder", "ofec"], seed, EFFORT=2)
    report("oFEC benches", configuration=case, options=f"`{flags(options)}`", passed=run.tests)


@pytest.mark.signoff_only
@pytest.mark.parametrize("case", OFEC_CASES)
def test_rtl_equals_fixed_at_a_fixed_latency(case, seed, report):
    """The input is a stream on a channel that fades from clean to noise."""
    options = dict(OFEC_CASES[case])
    code = options.pop("code")
    _, _, llr = sogrand.transmit(code, 6, 80, structure="ofec", seed=seed)
    noise = np.random.default_rng(seed).normal(size=llr.shape) * np.linspace(0, 1.5, 80)[:, None]
    llr = llr + noise * np.abs(llr).mean()
    rtl = sogrand.decode(llr, code, "rtl", **options)
    arithmetic = {x: y for x, y in options.items() if x not in ("lanes", "team", "prefixes")}
    fixed = sogrand.decode(llr, code, "fixed", **arithmetic)
    assert (rtl.bits == fixed.bits).all() and (rtl.ok == fixed.ok).all()
    assert rtl.ok.any() and not rtl.ok[40:60].all()
    assert set(rtl.latency_cycles) == {OfecCore(resolve(OFEC_CASES[case])[2]).latency}
    report("The oFEC core against `fixed`", configuration=case, frames=len(llr), differences=0)


@pytest.mark.parametrize("alphas", [{"boost": 0.125}, {"alpha": 0.5, "late_boost": 0.4375}])
def test_the_soft_stages_keep_step_whatever_their_alphas(alphas):
    """An α with more ones takes longer to multiply by."""
    core = OfecCore(resolve(OFEC_CASES["small"] | {"iterations": 5} | alphas)[2])
    assert len({stage.alpha for stage in core.soft}) == 2
    assert len({stage.decoder.timing.results for stage in core.soft}) == 1


@pytest.mark.signoff_only
def test_the_core_is_covered(seed, report):
    options = OFEC_CASES["teams"]
    verilog = core_verilog(resolve(options)[2])
    build = Build("coverage-ofec", options, COVERAGE, core=verilog)
    build.check(["ofec"], seed, EFFORT=2)
    hits = read_points([build.results("ofec") / "coverage.dat"], verilog)
    counts = {kind: [n for point, n in hits.items() if point.kind == kind] for kind in LEAST}
    shares = {kind: sum(map(bool, each)) / len(each) for kind, each in counts.items()}
    lines, toggles = (f"{shares[kind]:.1%} of {len(counts[kind]):,}" for kind in LEAST)
    report("Coverage", configuration="oFEC, teams", lines_and_branches=lines, toggles=toggles)
    assert all(shares[kind] >= LEAST[kind] for kind in LEAST), shares


@pytest.mark.signoff_only
@pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")
def test_the_exported_bench_passes_in_four_states(tmp_path):
    sogrand.generate(out=tmp_path, **OFEC_CASES["small"])
    script = (
        "iverilog -o tb sogrand_tb.v sogrand_decoder.v && vvp tb && gcc -fsyntax-only sogrand.h"
    )
    assert "PASS" in subprocess.check_output(script, shell=True, cwd=tmp_path, text=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"structure": "staircase"}, "no core for staircase"),
        ({"line": "qpsk"}, "for software"),
        ({"slots": 2}, "has no --slots"),
        ({"lanes": 32}, "lanes"),
        ({"code": "ebch-128-120", "shorten": 32}, "n = 96"),
        ({"code": "ebch-256-239", "shuffle": 1}, "last bits|table"),
        ({"iterations": 17}, "not 17"),
    ],
)
def test_a_core_that_cannot_be_built_is_refused(options, cause, tmp_path):
    with pytest.raises(sogrand.SograndError, match=cause):
        sogrand.generate(**{"code": "ebch-32-26", "structure": "ofec"} | options, out=tmp_path)
    assert not list(tmp_path.iterdir())
