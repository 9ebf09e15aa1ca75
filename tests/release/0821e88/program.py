"""A program that uses all that commit 0821e88 offered. It must keep running, so never edit it."""

import json
import re
import warnings
from pathlib import Path

import numpy as np

import sogrand
from sogrand.cli import main

SMALL = {"code": "ebch-8-4", "structure": "block"}
FIXED = {
    "iterations": 5, "alpha": 0.5, "list_size": 3, "steps": 8, "ranks": 5, "offset": 1.0,
    "llr_bits": 6, "fraction_bits": 2, "extrinsic_bits": 6, "cost_bits": 7, "app_bits": 7,
}  # fmt: skip
HARDWARE = {"profile": "compact", "lanes": 1, "beat": 1, "prefixes": 1, "slots": 2}
FADING = {"channel": "rician", "k_factor": 8, "fading_blocks": 2, "puncture": 3}

facts = sogrand.info("ebch-16-11", structure="product", column_code="bch-7-4", shorten=1, **FIXED)
assert [facts[x] for x in ("n", "k", "even", "distance")] == [15, 10, True, 4]
assert facts["info_positions"] == list(range(10)) and facts["long_code"]["k"] == 30
assert facts["hardware"].items() >= FIXED.items() and facts["hardware_refusal"] is None
assert sogrand.info("ebch-32-26", structure="gldpc", info_bits=640)["long_code"]["k"] == 640
assert sogrand.info(np.array([[1, 0, 1, 1, 0], [0, 1, 0, 1, 1]]), generator=True)["k"] == 2
for name in ("bch-31-21", "crc-25-15-2b9", "drm-32-21", "rlc-20-14-7"):
    assert sogrand.info(name)["hardware"]["steps"] >= 16

info, words, llr = sogrand.transmit("ebch-16-11", 5, 10, seed=3)
assert (sogrand.encode(info, "ebch-16-11") == words).all() and llr.shape == (10, 16, 16)
assert sogrand.transmit("ebch-16-11", ebn0=9, frames=2, **FADING)[2].shape == (2, 16, 16)
for decoder in ("float", "unquantised", "pyndiah", "fixed"):
    result = sogrand.decode(llr, "ebch-16-11", decoder, workers=2)
    assert isinstance(result, sogrand.Result) and result.ok.all() and result.p_correct is None
    assert (result.info == info).all() and (result.bits == words).all()
    assert result.app.shape == llr.shape and result.queries.shape == result.half_iterations.shape
assert sogrand.decode(llr, "ebch-16-11", threshold=1e-4, query_limit=10**5).ok.all()
assert sogrand.decode(llr, "ebch-16-11", "fixed", **FIXED).ok.all()
(-2 * llr).tofile("radio.bin")
one = sogrand.decode("radio.bin", "ebch-16-11", raw="float32", negate=True, scale=0.5, frame=4)
assert (one.info == info[4]).all()
word = sogrand.transmit(ebn0=4, frames=5, **SMALL)[2]
timed = sogrand.decode(word, decoder="rtl", isolated=True, **SMALL, **HARDWARE)
assert timed.latency_cycles.shape == timed.p_correct.shape == (5,) and timed.total_cycles > 0

curves = sogrand.bler(
    "ebch-16-11", ["float", "fixed"], "2:1:3", errors=5, frames=500, rtl_frames=10, seconds=600,
    seed=1, workers=1, scheduler=None, isolated=False, out="run.csv", plot="run.png",
    save_failures="bad.npz", verbose=False, **FADING,
)  # fmt: skip
assert set(curves["fixed"].dtype.names) >= {
    "ebn0_db", "frames", "block_errors", "bit_errors", "undetected_errors", "half_iterations",
    "queries", "parallel_queries", "cut_short", "mismatches", "seconds", "bler", "bler_low",
    "bler_high", "ber", "iterations", "queries_per_coded_bit", "parallel_queries_per_coded_bit",
}  # fmt: skip
sogrand.plot(["run.csv"], "again.svg", metric="bler,iterations")
bins = sogrand.calibrate("ebch-16-11", 2.0, level="bit", frames=200, seed=1, plot="bits.png")
assert {"sogrand", "pyndiah", "fixed"} <= set(bins)
assert {"predicted", "observed", "low", "high", "errors", "trials"} <= set(
    bins["fixed"].dtype.names
)
assert sogrand.reproduce(4, "figures", seconds=1, errors=5, frames=100, seed=0).exists()

trials = sogrand.sweep(ebn0=2, vary={"offset": [1.0]}, errors=300, out="sweep.csv", **SMALL)
assert trials[0].luts > 0 and abs(trials[0].loss_db) < 1 and trials[0].clocks_per_job >= 8
report = sogrand.synth(route=False, ebn0=3, frames=20, out="report.json", **SMALL)
assert report.keys() >= json.loads(Path(__file__).with_name("report.json").read_text()).keys()
files = {path.name: path for path in sogrand.generate("ebch-8-4", "ip", name="ip", **HARDWARE)}
assert set(files) >= {
    "ip_decoder.v", "ip_encoder.v", "ip_parallel_encoder.v", "ip.h", "ip.sdc", "ip.xdc", "ip.lpf",
    "ip_tb.v", "ip.core", "README.md",
}  # fmt: skip
CHANNELS = {
    "s_axis_llr_t": "data last valid ready", "s_axis_ctrl_t": "data valid ready",
    "m_axis_data_t": "data keep last valid ready", "m_axis_status_t": "data valid ready",
    "s_axil_aw": "addr valid ready", "s_axil_w": "data strb valid ready",
    "s_axil_b": "resp valid ready", "s_axil_ar": "addr valid ready",
    "s_axil_r": "data resp valid ready", "a": "clk resetn",
}  # fmt: skip
ports = re.search(r"module ip_decoder\s*\((.*?)\);", files["ip_decoder.v"].read_text(), re.S)[1]
assert set(re.findall(r"\b(?:aclk|aresetn|[sm]_axi\w+)", ports)) == {
    start + end for start, ends in CHANNELS.items() for end in ends.split()
}

np.savetxt("bits.txt", info.reshape(10, -1), "%d")
for line in (
    "info --code ebch-16-11 --json",
    "encode bits.txt --code ebch-16-11 --out words.npy",
    "decode bad.npz --code ebch-16-11 --decoder fixed --llr-bits 5 --out again.mat",
    "bler --code ebch-16-11 --ebn0 2 --frames 1e2",
    "plot run.csv --metric ber --out ber.pdf",
    "calibrate --code ebch-16-11 --frames 100",
):
    assert main(line.split()) == 0, line

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    sogrand.decode(llr, "ebch-16-11", "float", steps=8)
assert sogrand.SograndWarning in [warning.category for warning in caught]
try:
    sogrand.info("ebch-32-25")
except sogrand.SograndError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("a code that does not exist was accepted")
