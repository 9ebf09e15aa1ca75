"""Build a configuration's Verilog for cocotb, and run benches on it.

One build holds the exported core and, beside it, the monitors of its events, and each block by
itself with its own clock.
"""

import json
import os
import shutil
from pathlib import Path
from unittest.mock import patch

from cocotb_tools.runner import get_runner
from filelock import FileLock

from sogrand_hdl.block import wires_of
from sogrand_hdl.export.hierarchy import clock_port, reset_port
from sogrand_hdl.export.names import plain
from sogrand_hdl.export.verilog import core_of, core_verilog, design_digest, to_verilog
from sogrand_hdl.ports.register_map import COUNTERS
from sogrand_sim.decoders import verilator
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import digest

from .cases import blocks_of, resolve
from .events import counting, monitors_of
from .rams import watched
from .verdicts import Verdict, judge

BUILD = Path(__file__).parent.parent / "build" / "tb"
SOURCES = ("build.py", "cases.py", "events.py", "rams.py")  # that decide what a build holds
COVERAGE = ("--coverage-line", "--coverage-toggle")

# With only the ports and the counters visible to cocotb, Verilator can optimise the rest.
VISIBLE = """`verilator_config
public_flat_rw -module "top" -var "*"
""" + "".join(f'public_flat_rw -module "sogrand_registers" -var "{x.lower()}"\n' for x in COUNTERS)
COUNT_FROM_RESET = """  reg counting = 0;
  always @(posedge aclk) if (aresetn && !counting) begin
    counting <= 1;
    $c("Verilated::threadContextp()->coveragep()->zero();");
  end"""


def _top(instances, extra, statements=""):
    """`instances` maps a port prefix to a module's name and its block."""
    declarations, lines = [f"input [{width - 1}:0] {name}" for name, width in extra.items()], []
    for prefix, (module, block) in instances.items():
        ports = [(name, is_input, len(value)) for is_input, name, value in wires_of(block)]
        ports += [
            (x(domain), True, 1) for domain in block.domains for x in (clock_port, reset_port)
        ]
        for name, is_input, width in ports:
            bits = f"[{width - 1}:0] " if width > 1 else ""
            declarations.append(f"{'input' if is_input else 'output'} {bits}{prefix}{name}")
        names = [name for name, _, _ in ports if block.resets or name != "aresetn"]
        names += [] if prefix else list(extra)
        wires = ", ".join(f".{plain(name)}({prefix}{name})" for name in names)
        lines.append(f"  {module} {prefix}unit({wires});")
    return "\n".join([f"module top({', '.join(declarations)});", *lines, statements, "endmodule\n"])


class Build:
    def __init__(
        self, name, options, flags=(), *, alone=None, core=None, beside=None, extra_inputs=None
    ):
        """`alone` has blocks by name, and `core` is other Verilog for the decoder. Either is then
        all that is built. `beside` has blocks to build with the core, in place of its own."""
        self.name = name
        self.options = options
        self.coverage = set(COVERAGE) <= set(flags)
        self.flags = flags
        self.alone = alone
        self.core = core
        self.beside = beside
        self.extra_inputs = extra_inputs or {}
        sources = [design_digest(resolve(options)[2]), json.dumps(options), core or "", *flags]
        sources += [Path(__file__).with_name(x).read_bytes() for x in SOURCES]
        self.folder = BUILD / f"{name}-{digest(sources)}"

    def _texts(self):
        """Each file that Verilator reads."""
        config, _, design = resolve(self.options)
        whole = not (self.alone or self.core) and self.beside is None
        blocks = blocks_of(design) if whole else self.alone or self.beside or {}
        texts = {f"{x}.v": to_verilog(block, "alone", x) for x, block in blocks.items()}
        instances = {f"{x}_": (f"{x}_alone", block) for x, block in blocks.items()}
        if not self.alone:
            texts["core.v"] = self.core or watched(core_verilog(design))
            instances[""] = ("sogrand_decoder", core_of(design))
        statements = COUNT_FROM_RESET if self.coverage else ""
        for x, monitor in (monitors_of(config, design) if whole else {}).items():
            texts[f"{x}.v"] = to_verilog(monitor, "monitor", x)
            statements += counting(f"{x}_monitor", monitor, "unit")
        top = _top(instances, self.extra_inputs, statements)
        return {"ports.vlt": VISIBLE} | texts | {"top.v": top}

    def _program(self, waves):
        """The simulator's folder. Tracing doubles the time to build, so it has one of its own."""
        folder = self.folder / ("traced" if waves else "plain")
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):
            if not (folder / "top").exists():
                self._build(folder, self._texts(), waves)
        return folder

    def _build(self, folder, texts, waves):
        # In a plain folder, since make cannot take a checkout whose path has a space.
        with scratch_folder() as work:
            for file, text in texts.items():
                (work / file).write_text(text)
            env = verilator.environment(work)
            env["MAKEFLAGS"] += f" --silent OPT_FAST=-O{int(bool(self.core))} OPT_GLOBAL=-O0"
            arguments = [
                "--no-public-flat-rw",
                "--x-initial",
                "unique",
                "--output-split",
                "0",
                *self.flags,
            ]
            arguments += [f"-Wno-{waiver}" for waiver in verilator.WAIVERS]
            with patch.dict(os.environ, env):
                get_runner("verilator").build(
                    sources=[work / file for file in texts],
                    hdl_toplevel="top",
                    build_dir=work,
                    build_args=arguments,
                    waves=waves,
                    timescale=("1ns", "1ns"),
                )
            for file in (*texts, "top"):
                shutil.copy(work / file, folder / "draft")
                (folder / "draft").replace(folder / file)

    def run(self, benches, seed, label=None, waves=False, **env):
        """Run these modules of `tb/benches` in one simulation, which stops at its first failure.

        It starts from random power-up contents, except for coverage.
        """
        program = self._program(waves)
        where = self.results(label or benches[0])
        shutil.rmtree(where, ignore_errors=True)
        where.mkdir()
        env |= {"CASE": json.dumps(self.options), "COCOTB_MAX_FAILURES": "1"}
        env["COCOTB_REWRITE_ASSERTION_FILES"] = "*/benches/*.py"  # and not every library, slowly
        env |= {"COUNTING": 1} if self.coverage else {}
        power_up = f"+verilator+rand+reset+{0 if self.coverage else 2}"
        # Under pytest the runner would end the process at a failure.
        with patch.dict(os.environ):
            os.environ.pop("PYTEST_CURRENT_TEST", None)
            try:
                results = get_runner("verilator").test(
                    [f"tb.benches.{bench}" for bench in benches],
                    "top",
                    hdl_toplevel_lang="verilog",
                    seed=seed,
                    build_dir=program,
                    test_dir=where,
                    waves=waves,
                    log_file=where / "log.txt",
                    plusargs=[power_up, f"+verilator+seed+{seed % 2**30 + 1}"],
                    extra_env={name: str(value) for name, value in env.items()},
                )
            except (RuntimeError, SystemExit):
                results = None
        return judge(results, (where / "log.txt").read_text())

    def results(self, label):
        """The folder of a run, whose label is usually the name of its first bench."""
        return self.folder / f"run-{label}"

    def check(self, benches, seed, **env):
        """A run that has passed. One that does not is repeated, to leave a waveform."""
        run = self.run(benches, seed, **env)
        if run.verdict is not Verdict.PASSED:
            self.run(benches, seed, waves=True, **env)
            raise AssertionError(
                f"{run.log[-10_000:]}\n"
                f"{', '.join(benches)} {run.verdict.value} on {self.name} with seed {seed}: repeat "
                f"it with `make sim SEED={seed}`. The waveform is in {self.results(benches[0])}"
            )
        return run
