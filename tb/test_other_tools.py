"""The exported Verilog in tools other than the one that the benches use."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyslang
import pytest
from fusesoc.capi2.coreparser import Core2Parser
from fusesoc.core import Core

import sogrand
from sogrand_sim.decoders import verilator
from sogrand_sim.decoders.rtl import Rtl, compile_harness

from .cases import CASES, resolve
from .frames import assert_equals_fixed, mixed_frames
from .netlist import ecp5_netlist

QUICK = ("packed",)
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")


def run(*command, cwd, **options):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    return done.returncode, done.stdout + done.stderr


def passes_slang(folder):
    slang = pyslang.driver.Driver()
    slang.addStandardArgs()
    assert slang.parseCommandLine(f"slang -Werror {folder}/*.v") and slang.processOptions()
    return slang.parseAllSources() and slang.runFullCompilation(quiet=True)


def assert_passes_the_lint(folder, name):
    for source in [x.name for x in folder.glob("*.v") if not x.stem.endswith("_tb")]:
        lint = [verilator.program(), "--lint-only", "-Wall", f"{name}.vlt", source]
        status, messages = run(*lint, cwd=folder, env=verilator.environment(folder))
        assert status == 0, messages
    assert passes_slang(folder)


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        metafunc.parametrize("case", CASES if metafunc.config.getoption("--signoff") else QUICK)


@needs_icarus
def test_the_folder_passes_its_bench_and_the_lint(case, tmp_path, report):
    sogrand.generate(out=tmp_path, name="ip", **CASES[case])
    fusesoc = Path(sys.executable).with_name("fusesoc")
    status, log = run(
        fusesoc, "--cores-root", ".", "run", "--target", "sim", "sogrand:ip:ip", cwd=tmp_path
    )
    assert status == 0 and "PASS" in log, log

    assert_passes_the_lint(tmp_path, "ip")
    report("The exported folder", configuration=case, lint_and_slang="no warning",
           Icarus_through_FuseSoC=re.search("PASS.*", log)[0])  # fmt: skip


def test_fusesoc_gives_each_tool_one_file_of_constraints(tmp_path):
    sogrand.generate("ebch-8-4", tmp_path, profile="compact", packed=True)
    core = Core(Core2Parser(), str(tmp_path / "sogrand.core"))
    wanted = {"vivado": "xdc", "symbiflow": "xdc", "diamond": "LPF", "trellis": "LPF"}
    for tool, kind in (wanted | dict.fromkeys(("quartus", "openroad"), "SDC")).items():
        files = core.get_files({"target": "standalone", "tool": tool, "is_toplevel": True})
        assert {file["file_type"] for file in files} == {"verilogSource", "user", kind}


def test_a_design_may_leave_the_interrupt_open_and_vivado_can_group_the_ports(tmp_path):
    sogrand.generate("ebch-8-4", tmp_path, profile="compact", packed=True)
    bench = tmp_path / "sogrand_tb.v"
    text, count = re.subn(r",\s*\.irq\(irq\)", "", bench.read_text())
    assert count == 1
    lint = [verilator.program(), "--lint-only", "--timing", bench.name, "sogrand_decoder.v"]
    for design, builds in ((text, True), (text.replace(".s_axil_rdata(rdata),", ""), False)):
        bench.write_text(design)
        _, messages = run(*lint, cwd=tmp_path, env=verilator.environment(tmp_path))
        assert ("PINMISSING" not in messages) == builds, messages

    for name in ("decoder", "encoder", "parallel_encoder"):
        heading = (tmp_path / f"sogrand_{name}.v").read_text().partition("\n);")[0]
        ports = re.findall(r"(?m)^ +(?:input|output) .*?(\w+),?$", heading)
        roles = re.findall(r'X_INTERFACE_INFO = "xilinx.com:\S+ (\w+) (\w+)"', heading)
        named = [f"{bus}_{role}".lower() if "_" in bus else bus for bus, role in roles]
        assert named == ports
        clocked = re.search(r"ASSOCIATED_BUSIF ([\w:]+)", heading)[1].split(":")
        assert set(clocked) == {bus for bus, _ in roles if "_" in bus}


@pytest.mark.signoff_only
def test_two_long_codes_pass_slang(tmp_path):
    """Their columns are long constants, chosen between by the layer."""
    sogrand.generate("bch-15-7", tmp_path, column_code="crc-25-15-2b9", profile="compact")
    assert passes_slang(tmp_path)


@needs_icarus
@pytest.mark.parametrize(("old", "new", "message"), [
    (r"(results\[5\] = \d+'h\w*)(\w);", lambda x: f"{x[1]}{int(x[2], 16) ^ 1:x};", "beat 5"),
    (r"(statuses\[1\] = 32'h)", r"\g<1>1", "status 1"),
    (r"aresetn <= clock > 0", "aresetn <= 1", "unknown"),
])  # fmt: skip
def test_the_exported_bench_can_fail(old, new, message, tmp_path):
    sogrand.generate("ebch-8-4", tmp_path, profile="compact")
    bench = tmp_path / "sogrand_tb.v"
    text = re.sub(old, new, bench.read_text())
    bench.write_text(text.replace("aresetn = 0;", "aresetn = 1;") if message == "unknown" else text)
    assert run("iverilog", "-o", "tb", bench.name, "sogrand_decoder.v", cwd=tmp_path)[0] == 0
    status, log = run("vvp", "tb", cwd=tmp_path)
    assert status != 0 and message in log and "PASS" not in log


@pytest.mark.signoff_only
def test_the_ecp5_netlist_decodes_the_same_frames(seed, tmp_path, report):
    case, frames = "ebch-32-26", 200
    config, hardware, design = resolve(CASES[case])
    netlist, area = ecp5_netlist(design, tmp_path)
    assert area["brams"] and ".REGISTERED(1'h1)" in netlist
    options = ["-Wno-lint", "-Wno-style", "-Wno-fatal", "-MAKEFLAGS", "OPT_FAST=-O0"]
    compile_harness(netlist, "sogrand_decoder", tmp_path / "netlist.so", options)
    q = mixed_frames(config, frames, np.random.default_rng(seed))
    assert_equals_fixed(Rtl(config, hardware, tmp_path / "netlist.so"), q)
    report(
        "The ECP5 netlist",
        configuration=case,
        LUT4=area["luts"],
        block_RAMs=area["brams"],
        frames=frames,
        differences=0,
    )
