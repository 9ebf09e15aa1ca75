"""The exported C driver, as C99, on the Verilated core."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand_hdl.export.header import code_name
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
PAIRS = {
    "programmable": (FITTED | LARGEST, {"code": "bch-7-4"} | LARGEST),
    "packed": (FITTED | {"packed": True, "llr_bits": 9, "iterations": 3},) * 2,
}


def pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


@pytest.mark.parametrize("pair", PAIRS)
def test_a_program_identifies_loads_packs_and_counts(pair, tmp_path, report):
    resolved, names = [resolve(options) for options in PAIRS[pair]], []
    for folder, options, (config, _, design) in zip(
        ("first", "second"), PAIRS[pair], resolved, strict=True
    ):
        sogrand.generate(out=tmp_path / folder, **options)
        names.append(f"-D{folder.upper()}={code_name(design, config)}")
    sources = [HERE / "client.c", "first/sogrand_driver.c"]
    subprocess.run([*C99, "-I.", *names, *sources], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["nm", "-u", "sogrand_driver.o"], cwd=tmp_path, text=True)
    assert "alloc" not in needed
    verilog, objects = (tmp_path / "first/sogrand_decoder.v").read_text(), tmp_path.glob("*.o")
    compile_harness(
        verilog,
        "sogrand_decoder",
        tmp_path / "board.so",
        map(str, objects),
        (HERE / "board.cpp").read_text(),
    )

    program, counted = ctypes.CDLL(str(tmp_path / "board.so")), np.zeros(4, np.uint32)
    assert program.start() == DONE
    for code, (config, _, design) in enumerate(resolved):
        assert program.load(code, 0) == (BUSY if design.programmable else WRONG_CORE)
        assert program.load(code, 5) == (DONE if design.programmable else WRONG_CORE)
        structure = config.structure
        llrs = (
            np.random.default_rng(code).normal(2, 3, (20, len(structure.sent))).astype(np.float32)
        )
        llrs[0, -3:] = np.inf, -np.inf, -0.0
        model = FixedKernel(config)(quantise(structure.spread(llrs), config.widths))
        for llr, bits, app in zip(llrs, model.bits, model.app, strict=True):
            data, keep = port_style(design).result_beats(structure, bits, app, True, False)
            results = np.zeros_like(data)
            arguments = pointer(llr), len(llr), pointer(results), results.size
            assert program.decode_frame(code, *arguments) == DONE
            assert (results[keep] == data[keep]).all()
        llr[1] = np.nan
        assert program.decode_frame(code, *arguments) == BAD_VALUE
        assert program.decode_frame(code, pointer(llrs), len(llr) - 1, None, 0) == BAD_VALUE
        assert program.counters(pointer(counted)) == DONE
        assert counted.tolist() == [20, (~model.ok).sum(), 0, model.half_iterations.sum()]
    report("The C driver", core=pair, frames=40, differences=0)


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
