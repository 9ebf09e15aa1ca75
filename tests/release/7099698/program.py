"""A program that uses what commit 7099698 added. It must keep running, so never edit it."""

import json
import re
import warnings
from pathlib import Path

import numpy as np

import sogrand
from sogrand.cli import main

SMALL = {"code": "ebch-8-4", "structure": "block"}
FITTED = {"code": "spc-9-8", "column_code": "ebch-16-11", "column_shorten": 1, "skip_bits": 5}
FITTED |= {"zero_bits": 3, "puncture": 2}
FIXED = {"soft_output": "sogrand", "flips": 2, "alpha": 0.5, "boost": 0.125, "offset": 0.5}

facts = sogrand.info("ebch-16-7", structure="product", **FIXED)
assert facts["hardware"].items() >= FIXED.items() and facts["unsent"] == facts["notes"] == []
assert sogrand.info("ebch-16-11", offset=1.0)["hardware"]["soft_output"] == "max-log"
assert sogrand.info("bch-7-4", info_positions="3-6")["info_positions"] == [3, 4, 5, 6]
assert sogrand.info("bch-7-4", column_info_positions=[3, 4, 5, 6])["long_code"]["k"] == 16
assert sogrand.info("ebch-32-26", structure="gldpc", shuffle=1)["long_code"]["k"] == 646
assert len(sogrand.info(**FITTED)["unsent"]) == 7
for name in ("hamming-15-11", "spc-16-15", "golay-24-12", "rm-32-26", "ebch-128-113"):
    assert sogrand.info(name)["hardware_refusal"] is None

info, words, llr = sogrand.transmit(ebn0=9, frames=6, seed=3, **FITTED)
assert (sogrand.encode(info, **FITTED) == words).all() and info.shape == (6, 72)
assert (sogrand.decode(llr, decoder="fixed", **FITTED).info == info).all()
for modulation in ("bpsk", "qpsk", "16qam", "64qam"):
    assert sogrand.transmit("ebch-8-4", 9, 2, modulation=modulation)[2].shape == (2, 8, 8)

info, words, llr = sogrand.transmit("ebch-16-11", 6, 10, seed=3)
np.clip(128 - 4 * llr, 0, 255).astype(np.uint8).tofile("soft.u8")
np.packbits(words).tofile("hard.bin")
np.append(llr, [1.0, 2.0]).astype(np.float32).tofile("more.f32")
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sogrand.SograndWarning)
    for given, options in (
        ("soft.u8", {"midpoint": 128, "scale": 0.25}),
        ("hard.bin", {"raw": "packed"}),
        ("more.f32", {"drop_partial": True}),
        (words, {"hard": True}),
        (llr / 7, {"scale": "auto"}),
        (np.moveaxis(llr, 0, -1), {"frame_axis": "last"}),
    ):
        assert (sogrand.decode(given, "ebch-16-11", "fixed", **options).info == info).all()
    parts = sogrand.decode_stream("more.f32", "ebch-16-11", "fixed", workers=1, drop_partial=True)
    assert (np.concatenate([part.info for part in parts]) == info).all()
assert sogrand.Result(*[np.zeros(1)] * 7, np.zeros(1), 5).total_cycles == 5

curves = sogrand.bler("ebch-8-4", None, [1, 2], frames=50, modulation="16qam", boost=0.25)
assert curves["fixed"].esn0_db[0] == 1 and set(curves) == {"float", "fixed"}
sogrand.plot([curves, curves["fixed"][:1]], "curves.png")
report = sogrand.synth(route=False, frames=20, **SMALL)
assert report.keys() >= json.loads(Path(__file__).with_name("report.json").read_text()).keys()

core = {"profile": "compact", "packed": True, "puncture": 1, "name": "ip"}
files = {path.name: path for path in sogrand.generate("ebch-8-4", "ip", **core)}
assert set(files) >= {"ip_driver.c", "ip_driver.h", "ip.vlt", "ip_sent.txt"}
ports = re.search(r"module ip_decoder\s*\((.*?)\);", files["ip_decoder.v"].read_text(), re.S)[1]
assert {"s_axis_llr_tkeep", "s_axis_ctrl_tlast", "m_axis_status_tlast"} <= set(
    re.findall(r"\w+", ports)
)
for call in ("identify", "load", "read_counters", "clear_counters", "control", "quantise"):
    assert f"ip_{call}(" in files["ip_driver.h"].read_text()
for call in ("frame_bytes", "pack_llrs"):
    assert f"ip_{call}(" in files["ip_driver.h"].read_text()

np.packbits(info).tofile("bits.bin")
for line in (
    "encode bits.bin --raw packed --code ebch-16-11 --out words.bin --out-format packed",
    "decode words.bin --raw packed --code ebch-16-11 --decoder fixed --out again.u8",
    "decode soft.u8 --midpoint 128 --scale 0.25 --code ebch-16-11 --out again.csv",
    "bler --code ebch-16-7 --decoder fixed --ebn0 2 --frames 50 --soft-output max-log --flips 1",
):
    assert main(line.split()) == 0, line
assert (np.fromfile("again.u8", np.uint8) == info.ravel()).all()
