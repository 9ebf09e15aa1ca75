"""The exported C driver, as C99, on the Verilated core."""

import ctypes
import itertools
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand_hdl.export.header import c_header, code_name
from sogrand_hdl.ports.register_map import BY_NAME, MAP_VERSION, REGISTERS
from sogrand_hdl.ports.style import port_style
from sogrand_model.families import by_name
from sogrand_sim.decoders.rtl import compile_harness
from sogrand_sim.kernels.fixed import FixedKernel, quantise

from .cases import resolve

HERE = Path(__file__).with_name("driver")
DONE, BUS_ERROR, NO_CORE, WRONG_CORE, BUSY, BAD_VALUE, OLD_CORE = range(7)
C99 = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fPIC", "-c"]
FITTED = {
    "code": "spc-7-6",
    "column_code": "ebch-8-4",
    "skip_bits": 3,
    "zero_bits": 2,
    "puncture": 2,
}
LARGEST = {"programmable": "ebch-8-4", "iterations": 3, "beat": 4}
NO_LOOK, LOOK = {"revision": 2}, {"second_look": 2}
TOO_LARGE = {"code": "ebch-16-11", "programmable": True, "llr_bits": 6, "name": "other"}
SETS = {
    "programmable": (FITTED | LARGEST | NO_LOOK, {"code": "bch-7-4"} | LARGEST | LOOK, TOO_LARGE),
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


def registers_of(commit):
    """The offsets of a released core's registers, by name."""
    header = (HERE.parents[1] / "tests/release" / commit / "programmable.h").read_text()
    found = re.findall(r"#define SOGRAND_REG_(\w+)\S* \(?0x(\w+)u", header)
    return {name: int(offset, 16) for name, offset in found}


def use_as_the_oldest_core(program, drops, programmable):
    """Such a core does nothing on a write of 0 to CLEAR, and has only some of the registers."""
    drops.value = BY_NAME["CLEAR"].offset
    assert (program.start(), program.map_version(), program.calls_refused()) == (DONE, 1, 4)
    loads = [program.load(code, 5) for code in (0, 1)]
    assert loads == ([DONE, OLD_CORE] if programmable else [WRONG_CORE] * 2)
    touched = np.flatnonzero((ctypes.c_uint8 * 4096).in_dll(program, "board_touched"))
    there = {
        offset + 4 * word
        for name, offset in registers_of("0821e88").items()
        for word in range(2 if name.endswith("INFO") else BY_NAME[name].words)
    }
    assert len(touched) and set(touched) <= there
    drops.value = 0


def test_version_1_of_the_map_is_what_every_released_core_has():
    assert {x.name: x.offset for x in REGISTERS if x.since == 1} == registers_of("0821e88")


@pytest.mark.signoff_only
@pytest.mark.parametrize("kind", SETS)
def test_a_program_identifies_loads_packs_and_counts(kind, tmp_path, report):
    program = program_for(SETS[kind], tmp_path)
    hides, drops = (ctypes.c_int.in_dll(program, f"board_{x}") for x in ("hides_refusals", "drops"))
    use_as_the_oldest_core(program, drops, kind == "programmable")
    assert program.start() == DONE
    assert (program.map_version(), program.calls_refused()) == (MAP_VERSION, 0)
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


@pytest.mark.signoff_only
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


@pytest.mark.signoff_only
def test_a_matrix_may_have_the_name_of_anything_in_the_header_or_the_driver(tmp_path):
    sogrand.generate("ebch-8-4", tmp_path, **LARGEST)
    text = "".join((tmp_path / name).read_text() for name in ("sogrand.h", "sogrand_driver.h"))
    endings = re.findall(r"\bsogrand_(\w+)", text)
    endings += [guard.lower() for guard in re.findall(r"\bSOGRAND_(\w+)_DIGEST", text)]
    names = {*endings, *(ending.rpartition("_")[0] for ending in endings), "код"}
    assert {"control", "load", "code", "this", "core", "sizes", "interval"} < names
    for name in filter(None, names):
        np.savetxt(tmp_path / name, by_name("ebch-8-4").h, "%d")
        config, _, design = resolve({"code": tmp_path / name} | LARGEST)
        use = "long f(void) { return sogrand_this_code.n + sogrand_code[0][0] + SOGRAND_N + "
        use += "SOGRAND_BEAT + SOGRAND_SHORTEST_INTERVAL; }\n"
        source = f'#include "sogrand_driver.h"\n{c_header(design, config)}{use}'
        (tmp_path / f"use-{name}.c").write_text(source)
    subprocess.run([*C99, "-fsyntax-only", *tmp_path.glob("use-*.c")], check=True)
