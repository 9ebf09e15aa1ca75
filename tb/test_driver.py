"""The exported C driver, as C99, on the Verilated core."""

import ctypes
import itertools
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand_hdl.export.header import code_name
from sogrand_hdl.ports.register_map import BY_NAME
from sogrand_hdl.ports.style import port_style
from sogrand_sim.decoders.rtl import compile_harness
from sogrand_sim.kernels.fixed import FixedKernel, quantise

from .cases import resolve

HERE = Path(__file__).with_name("driver")
DONE, BUS_ERROR, NO_CORE, WRONG_CORE, BUSY, BAD_VALUE = range(6)
C99 = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fPIC", "-c"]
FITTED = {
    "code": "spc-7-6",
    "column_code": "ebch-8-4",
    "skip_bits": 3,
    "zero_bits": 2,
    "puncture": 2,
}
LARGEST = {"programmable": "ebch-8-4", "iterations": 3, "beat": 4}
TOO_LARGE = {"code": "ebch-16-11", "programmable": True, "llr_bits": 6, "name": "other"}
SETS = {
    "programmable": (FITTED | LARGEST, {"code": "bch-7-4"} | LARGEST, TOO_LARGE),
    "packed": (*[FITTED | {"packed": True, "llr_bits": 9, "iterations": 3}] * 2, TOO_LARGE),
}
FOLDERS = ("first", "second", "third")
SCALE = 2**-6  # of the samples
FRAMES = 20


def pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


def program_for(folders, tmp_path):
    names = []
    for folder, options in zip(FOLDERS, folders, strict=True):
        config, _, design = resolve({x: y for x, y in options.items() if x != "name"})
        sogrand.generate(out=tmp_path / folder, **options)
        table = code_name(replace(design, name=options.get("name", "sogrand")), config)
        names.append(f"-D{folder.upper()}={table}")
    sources = [HERE / "client.c", "first/sogrand_driver.c"]
    subprocess.run([*C99, "-I.", *names, *sources], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["nm", "-u", "sogrand_driver.o"], cwd=tmp_path, text=True)
    assert "alloc" not in needed
    verilog = (tmp_path / "first/sogrand_decoder.v").read_text()
    objects = map(str, tmp_path.glob("*.o"))
    board = (HERE / "board.cpp").read_text()
    compile_harness(verilog, "sogrand_decoder", tmp_path / "board.so", objects, board)
    return ctypes.CDLL(str(tmp_path / "board.so"))


def decode_frames(program, code, config, design):
    """Every form of input and of results, and the counters after them."""
    structure = config.structure
    samples = np.random.default_rng(code).normal(128, 192, (FRAMES, len(structure.sent)))
    samples = samples.astype(np.int16)
    samples[1, -4:] = -32768, 32767, -64, 0  # the third is an LLR of -1, between two levels
    llrs = samples.astype(np.float32) * SCALE
    llrs[0, -3:] = np.inf, -np.inf, -0.0
    model = FixedKernel(config)(quantise(structure.spread(llrs), config.widths))
    forms = itertools.cycle(itertools.product((True, False), repeat=2))
    for number, (bits, app) in enumerate(zip(model.bits, model.app, strict=True)):
        if number % 3 == 1:
            given = pointer(samples[number]), samples.shape[1], ctypes.c_float(SCALE)
            assert program.pack_samples(code, *given) == DONE
        else:
            assert program.pack_llrs(code, pointer(llrs[number]), llrs.shape[1]) == DONE
        soft, info_only = next(forms)
        data, keep = port_style(design).result_beats(structure, bits, app, soft, info_only)
        results = np.zeros_like(data)
        assert program.decode_frame(code, soft, info_only, pointer(results), len(results)) == 0
        kept = results[keep]
        assert (kept == data[keep]).all() and program.result_bytes(code, soft, info_only) == len(
            kept
        )
        if info_only:
            expected = np.packbits(bits[structure.info_positions], bitorder="little")
            payload = np.full_like(expected, 0xFF)
            arguments = soft, pointer(payload), len(payload)
            assert program.unpack(code, pointer(kept), len(kept) - 1, *arguments) == BAD_VALUE
            assert program.unpack(code, pointer(kept), len(kept), *arguments) == DONE
            assert (payload == expected).all()

    counted = np.zeros(7, np.uint32)
    assert program.counters(pointer(counted), pointer(counted[4:])) == DONE
    # A programmable core is given a value for every bit, and cannot tell which were sent.
    heard = structure.spread(llrs) if design.programmable else llrs
    decided = model.bits if design.programmable else model.bits[:, structure.sent]
    corrected = (decided != (heard < 0)).sum()
    failures = (~model.ok).sum()
    assert counted.tolist() == [FRAMES, failures, 0, model.half_iterations.sum(), 0, corrected, 0]
    assert (program.interrupts(), program.interrupts()) == (int(failures > 0), 0)

    llrs[0, 1] = np.nan
    assert program.pack_llrs(code, pointer(llrs), llrs.shape[1]) == BAD_VALUE
    assert program.pack_llrs(code, pointer(llrs[1]), llrs.shape[1] - 1) == BAD_VALUE
    for scale in (0, -1, np.nan, np.inf, 1e-20):
        given = pointer(samples), samples.shape[1], ctypes.c_float(scale)
        assert program.pack_samples(code, *given) == BAD_VALUE


@pytest.mark.parametrize("kind", SETS)
def test_a_program_identifies_loads_packs_and_counts(kind, tmp_path, report):
    program = program_for(SETS[kind], tmp_path)
    hides, drops = (ctypes.c_int.in_dll(program, f"board_{x}") for x in ("hides_refusals", "drops"))
    assert program.start() == DONE
    for code, (config, _, design) in enumerate(map(resolve, SETS[kind][:2])):
        assert program.load(code, 0) == (BUSY if design.programmable else WRONG_CORE)
        drops.value = BY_NAME["ROW_CODE"].offset
        assert program.load(code, 5) == WRONG_CORE
        drops.value = 0
        assert program.load(code, 5) == (DONE if design.programmable else WRONG_CORE)
        # A code that is too large changes nothing, so the frames that follow still decode.
        hides.value = code
        assert program.load(2, 5) == WRONG_CORE
        decode_frames(program, code, config, design)
    report("The C driver", core=kind, frames=2 * FRAMES, differences=0)


@pytest.mark.parametrize(("second", "use", "message"), [
    ({"code": "bch-7-4"}, "sogrand_code[0][0]", "undeclared"),
    ({"code": "bch-7-4"}, "SOGRAND_N", "undeclared"),
    ({"code": "ebch-8-4", "alpha": 0.25}, "0", "another --name"),
])  # fmt: skip
def test_a_name_that_two_headers_make_ambiguous_does_not_compile(second, use, message, tmp_path):
    sogrand.generate("ebch-8-4", tmp_path / "a", **LARGEST)
    sogrand.generate(out=tmp_path / "b", **second, **LARGEST)
    for other, wanted in (("a", ""), ("b", message)):
        text = f'#include "a/sogrand.h"\n#include "{other}/sogrand.h"\n'
        text += f"long f(void) {{ return {use}; }}\n"
        (tmp_path / "use.c").write_text(text)
        done = subprocess.run([*C99, "use.c"], cwd=tmp_path, capture_output=True, text=True)
        assert wanted in done.stderr and bool(done.returncode) == bool(wanted)
