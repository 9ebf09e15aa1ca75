"""RTL against the model on many frames: the paper's codes, random configurations, and a soak."""

import numpy as np

import sogrand
from sogrand_hdl.core import latency
from sogrand_hdl.export.verilog import core_verilog
from sogrand_model.errors import SograndError
from sogrand_sim.decoders.rtl import Rtl, compile_harness

from .cases import resolve
from .frames import assert_equals_fixed, mixed_frames
from .rams import CLASH, watched

# Code, profile, an Eb/N0 where some frames fail, and frames.
RUNS = [
    ("ebch-32-26", "balanced", 2.25, 10_000),
    ("ebch-32-26", "compact", 2.25, 1000),
    ("ebch-32-26", "fast", 2.25, 1000),
    ("ebch-16-7", "balanced", 1.5, 200),
    ("crc-25-15-2b9", "balanced", 1.0, 100),
    ("ebch-32-21", "balanced", 1.25, 2000),
    ("ebch-32-21", "fast", 1.0, 100),
    ("ebch-64-57", "balanced", 2.75, 100),
    ("ebch-64-51", "compact", 2.0, 20),
    ("ebch-128-120", "balanced", 3.5, 50),
    ("ebch-128-113", "compact", 2.75, 10),
    ("ebch-16-11", "balanced", 2.5, 1_000_000),
]
FAR_APART = ("bch-15-7", "bch-15-5", "ebch-16-7", "ebch-16-5", "crc-25-15-2b9")  # for two flips


def pytest_generate_tests(metafunc):
    full = metafunc.config.getoption("--signoff")
    if "draw" in metafunc.fixturenames:
        metafunc.parametrize("draw", range(30 if full else 2))
    if "run" in metafunc.fixturenames:
        runs = RUNS if full else [("ebch-16-11", "compact", 2.5, 3000)]
        metafunc.parametrize("run", runs, ids=lambda run: f"{run[0]}-{run[1]}")


def test_rtl_equals_fixed_on_the_channel(run, seed, report):
    code, profile, ebn0, frames = run
    (point,) = sogrand.bler(code, "rtl", ebn0, frames=frames, seed=seed, profile=profile)["rtl"]
    assert (point.frames, point.mismatches) == (frames, 0)
    report("RTL against the model", product_of=code, profile=profile, dB=ebn0, frames=frames,
           block_errors=point.block_errors, differences=point.mismatches)  # fmt: skip


def test_the_highest_iteration_limit(seed):
    config, hardware, _ = resolve({"code": "ebch-16-11", "profile": "compact", "iterations": 255})
    q = np.random.default_rng(seed).integers(-4, 4, (20, 256), np.int16)
    assert assert_equals_fixed(Rtl(config, hardware), q).decoded.half_iterations.max() == 510


def random_code(rng, n=None):
    n = n or int(rng.choice([rng.integers(5, rng.choice([13, 25, 41])), rng.choice([15, 16, 25])]))
    if rng.random() < 0.15:
        return n, f"spc-{n}-{n - 1}"
    far = [name for name in FAR_APART if f"-{n}-" in name]
    if far and rng.random() < 0.7:
        return n, rng.choice(far).item()
    r = int(rng.integers(n.bit_length(), min(n - 1, n.bit_length() + 3) + 1))
    koopman = int(rng.integers(2 ** (r - 1), 2**r))
    return n, rng.choice(
        [f"rlc-{n}-{n - r}-{rng.integers(1000)}", f"crc-{n}-{n - r}-{koopman:x}"]
    ).item()


def random_options(rng):
    def sometimes(values):
        return values[rng.integers(len(values))] if rng.random() < 0.5 else None

    structure = ["product", "product", "gldpc", "block"][rng.integers(4)]
    n, code = random_code(rng)
    options = {"code": code, "structure": structure, "iterations": int(rng.integers(1, 6))}
    if structure != "block":
        options["column_code"] = sometimes(
            [random_code(rng, n if structure == "gldpc" else None)[1]]
        )
    ranges = {
        "steps": range(1, 70), "ranks": range(2, 10), "list_size": range(1, 9),
        "alpha": [i / 16 for i in range(17)], "offset": [0, 1, 5, 16], "llr_bits": range(3, 11),
        "fraction_bits": range(-1, 5), "extrinsic_bits": range(3, 11), "cost_bits": range(4, 13),
        "app_bits": range(3, 12), "lanes": [1, 2, 4, 8, 16], "beat": [1, 2, 4, 8],
        "prefixes": [1, 2, 4], "slots": [2, 4, 8, 16], "programmable": [None, None, True],
        "soft_output": ["sogrand", "sogrand", "max-log"], "flips": [1, 2, 2], "boost": [0, 0.25, 1],
        "packed": [True], "puncture": range(6), "skip_bits": range(12), "zero_bits": range(4),
    }  # fmt: skip
    options |= {name: sometimes(values) for name, values in ranges.items()}
    return {name: value for name, value in options.items() if value is not None}


def test_a_random_configuration(draw, seed, report, tmp_path, capfd):
    rng = np.random.default_rng([seed, draw])
    # The structure is kept when a draw is refused, or blocks, with the most limits, would be rare.
    structure = random_options(rng)["structure"]
    while True:
        try:
            options = random_options(rng)
            config, hardware, design = resolve(options)
            if options["structure"] == structure:
                break
        except SograndError:
            continue
    compile_harness(watched(core_verilog(design)), "sogrand_decoder", tmp_path / "core.so")
    rtl, q = Rtl(config, hardware, tmp_path / "core.so"), mixed_frames(config, 150, rng)
    assert_equals_fixed(rtl, q)
    alone = assert_equals_fixed(rtl, q[:30], isolated=True)
    assert CLASH not in capfd.readouterr().out, options
    promised = [latency(design, int(x)) for x in alone.decoded.half_iterations]
    square = len({code.n for code in config.structure.codes}) == 1
    exact = square and not design.programmable and not design.packed
    assert (
        (alone.latency_cycles == promised).all()
        if exact
        else (alone.latency_cycles <= promised).all()
    ), options
    flags = " ".join(
        f"--{name.replace('_', '-')} {x}".removesuffix(" True") for name, x in options.items()
    )
    report("Random configurations", options=f"`{flags}`", frames=180, differences=0)


def test_the_watch_on_the_rams_sees_a_clash(seed, tmp_path, capfd):
    config, hardware, design = resolve({"code": "ebch-8-4", "profile": "compact"})
    always = watched(core_verilog(design)).replace("read_address == write_address", "1")
    compile_harness(always, "sogrand_decoder", tmp_path / "core.so")
    Rtl(config, hardware, tmp_path / "core.so").decode(
        mixed_frames(config, 4, np.random.default_rng(seed))
    )
    assert CLASH in capfd.readouterr().out
