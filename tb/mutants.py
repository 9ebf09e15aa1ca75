"""Seeded faults in the generated design, all behind one select input."""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.ports.style import port_style
from sogrand_sim.decoders import verilator
from sogrand_support.tools import run_tool, run_yosys
from sogrand_synth.netlist import ALLOW_FLATTENING

from .frames import mixed_frames
from .verdicts import Verdict

SELECT_BITS = 10
# Flattened and folded, so that few faults land in logic which synthesis would remove.
# Tables stay logic, since no fault is seeded in a memory.
PREPARE = f"""
    read_verilog core.v
    hierarchy -top sogrand_decoder
    proc -norom
    {ALLOW_FLATTENING}
    flatten
    opt -full -keepdc
    wreduce
    opt -full -keepdc
    memory_collect
"""


class Mutant(NamedTuple):
    number: int
    command: str

    def option(self, name):
        found = re.search(rf" -{name} (\S+)", self.command)
        return found[1] if found else ""

    @property
    def fault(self):
        cell = self.option("cell").removeprefix("$flatten").replace("\\", "")
        cell = re.sub(r"\.\$(\w+)\$core\.v:(\d+)\$\d+", r", \1 in line \2", cell)
        place = self.option("wire") or re.sub(r"\.\$procmux\$\d+", ", a register's mux", cell)
        return (
            f"{self.option('mode')} at {self.option('port')}[{self.option('portbit')}] of {place}"
        )


class Tally(NamedTuple):
    """The faults, by what became of them."""

    caught: list  # a check of the benches failed
    missed: list  # the benches passed, though it changes behaviour
    crashed: list  # the run broke, which shows nothing of the benches
    unseen: list  # the benches passed, and no effect of it is known

    @classmethod
    def of(cls, verdicts, has_effect):
        tally = cls([], [], [], [])
        for mutant, verdict in verdicts.items():
            if verdict is Verdict.FAILED:
                tally.caught.append(mutant)
            elif verdict is Verdict.CRASHED:
                tally.crashed.append(mutant)
            else:
                (tally.missed if has_effect(mutant) else tally.unseen).append(mutant)
        return tally

    @property
    def score(self):
        return len(self.caught) / len(self.caught + self.missed + self.crashed)


def make_mutants(design, blocks, count, seed, folder):
    """The faults, and Verilog with the input `mutant` to choose among them. 0 chooses none.

    They lie in the instances whose paths match one of the patterns `blocks`.
    """
    (folder / "core.v").write_text(core_verilog(design))
    # A cell that Yosys has renamed is found by the wire that it drives.
    cells = " ".join(f"*/*{block}*" for block in blocks) + " %% %ci1 t:$mem_v2 %d"
    listing = f"mutate -list {2 * count} -seed {seed} -cfg weight_cover 0 -o list.ys {cells}"
    run_yosys(f"{PREPARE}\nwrite_rtlil plain.il\n{listing}", folder)
    commands = [x for x in (folder / "list.ys").read_text().splitlines() if " -port CLK " not in x]
    commands = _reaching_a_port([re.sub(r" -src \S+", "", x) for x in commands], folder)
    mutants = [Mutant(i, x) for i, x in enumerate(commands[:count], 1)]
    assert len(mutants) == count
    script = [f"{x.command} -ctrl mutant {SELECT_BITS} {x.number}" for x in mutants]
    script += ["pmuxtree", "opt_clean -purge", "write_verilog -noattr mutated.v"]
    run_yosys("\n".join(["read_rtlil plain.il", *script]), folder)
    return mutants, (folder / "mutated.v").read_text()


def _reaching_a_port(commands, folder):
    """Without the faults on bits that nothing reads, such as the low bits of a comparison."""
    script = [f"{x} -ctrl fault_{i} 1 1" for i, x in enumerate(commands)]
    script += ["techmap", "opt_clean -purge", "select -write used.txt t:* %ci1 i:fault_* %i"]
    run_yosys("\n".join(["read_rtlil plain.il", *script]), folder)
    used = re.findall(r"fault_(\d+)", (folder / "used.txt").read_text())
    return [commands[i] for i in sorted(map(int, used))]


class Miter:
    """Tells the faults that change behaviour from those that do not, without the benches."""

    def __init__(self, verilog, config, design, clocks, rng, folder):
        self.folder, frames = folder, mixed_frames(config, 2000, rng)
        frames[::10] *= 3  # wider than the core keeps
        values = port_style(design).llr_beats(config.structure, frames).data
        words = values.reshape(-1, design.beat)[:, ::-1]
        (folder / "frames.hex").write_text("\n".join(word.tobytes().hex() for word in words))
        (folder / "mutated.v").write_text(verilog)
        shutil.copy(Path(__file__).with_name("miter.v"), folder)
        sizes = {"CLOCKS": clocks, "FRAMES": len(values), "BEATS": values.shape[1]}
        sizes |= {"BEAT_BITS": 8 * design.beat, "SELECT_BITS": SELECT_BITS}
        command = [
            verilator.program(),
            "--binary",
            "-Wno-fatal",
            "-Wno-lint",
            "--x-initial",
            "unique",
        ]
        command += [f"-G{name}={value}" for name, value in sizes.items()]
        command += [
            "-MAKEFLAGS",
            "OPT_FAST=-O1 CFG_CXXFLAGS_COROUTINES=-fcoroutines",
            "--top-module",
            "miter",
        ]
        run_tool(
            "Verilator", [*command, "miter.v", "mutated.v"], folder, verilator.environment(folder)
        )

    def differs(self, number):
        command = [
            "obj_dir/Vmiter",
            f"+mutant={number}",
            "+verilator+rand+reset+2",
            "+verilator+seed+1",
        ]
        log = run_tool("The miter", command, self.folder)
        return re.search(r"(same|different) after", log)[1] == "different"
