"""A hard stage is one hard sweep. The last stage is like it, but only checks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.bch import algebra_of
from sogrand_model.code import Code
from sogrand_model.sweeps import MOST_CORRECTED, corrections

from ..block import Block, Ports
from ..capacity import MOST_TABLED_BITS
from ..component.pair_solver import PairSolver
from ..component.tags import TagLine
from ..logic import DelayLine, delay, gate, record, reg, select, xor_of
from ..ram import READ_CLOCKS, Ram, Rom
from .array import Array
from .memory import READ_LEAD, WRITE_LEAD, StageMemory, array_tag
from .soft_stage import DUE_LEAD, HARD_ENTRY

SYNDROME_CLOCK = READ_LEAD + 2  # after a word's last tag: a clock's terms, and their running sum
HELD_JOB_BITS = 3  # a hard stage holds 2 to this power of jobs, until the soft stages' results come


def solves(code: Code) -> bool:
    """Whether a corrector works by algebra. The overall parity must tell one error from two."""
    return code.even and code.syndrome_bits > MOST_TABLED_BITS and algebra_of(code) is not None


class Corrector(Block):
    """Finds the bits that a hard sweep flips, from a syndrome under all of H.

    Model: `sweeps.corrections`.

    Parameters:
        code: the component code, whose checks are its last bits
    """

    resets = False

    def __init__(self, code: Code) -> None:
        self.code = code
        self.latency = PairSolver.latency + 1 if solves(code) else Rom.latency
        self.flip = record(position=range(code.n), wanted=1)
        ports: Ports = {
            "syndrome": (In(code.r), "one in each clock"),
            "o": (Out(data.ArrayLayout(self.flip, MOST_CORRECTED)), "`latency` clocks later"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.eq(self._solved(m) if solves(self.code) else self._looked_up(m))
        return m

    def _looked_up(self, m: Module) -> Value:
        contents = [0] * 2**self.code.r
        for syndrome, positions in corrections(self.code).items():
            flips = [{"position": position, "wanted": 1} for position in positions]
            contents[syndrome] = Value.cast(self.o.shape().const(flips)).value
        m.submodules.table = table = Rom(contents, self.o.shape().size)
        m.d.comb += table.addresses.eq(self.syndrome)
        return table.o[0]

    def _solved(self, m: Module) -> Value:
        """The solver leaves out the last row of H, which alone checks the last bit. So it takes a
        single error for a pair with that bit, and an error in that bit for none."""
        code = self.code
        last = code.n - 1
        bits = self.flip["position"].width
        m.submodules.solver = solver = PairSolver(code, tuple(range(code.n)), bits)
        m.d.comb += solver.syndrome.eq(self.syndrome[:-1])
        odd = delay(m, self.syndrome.xor(), solver.latency, "odd")
        only_last = delay(m, self.syndrome == 1 << code.r - 1, solver.latency, "only_last")
        first, second = solver.o.names
        hit = solver.o.hit
        flips = Cat(
            Mux(only_last, last, first),
            only_last | hit & (~odd | (second == last)),
            second,
            hit & (~odd | (first == last)),
        )
        return reg(m, flips, name="flips")


class CheckingStage(Block):
    """This is what the hard stages and the last one share: a memory, and the words' syndromes.

    They take their tags from the last soft stage, and so keep step with it.

    Parameters:
        code: the component code
        array: the blocks and the lanes
        number: of the stage, counting the soft ones
        more: the ports that a subclass adds
    """

    def __init__(self, code: Code, array: Array, number: int, more: Ports) -> None:
        self.code = code
        self.array = array
        self.number = number
        self.entries = data.ArrayLayout(HARD_ENTRY, array.lane_map.lanes)
        ports: Ports = {
            "read": (In(array_tag(array)), "asks for the lanes' bits"),
            "write": (In(array_tag(array)), f"announces `i`, {WRITE_LEAD} clock ahead"),
            "i": (In(self.entries), "the last stage's fronts"),
        }
        super().__init__(ports | more)

    def _memory(self, m: Module) -> StageMemory:
        m.submodules.memory = memory = StageMemory(self.array, HARD_ENTRY)
        m.d.comb += [
            memory.read.eq(self.read),
            memory.write.eq(self.write),
            memory.fronts.eq(self.i),
        ]
        return memory

    def _syndromes(self, m: Module, tags: TagLine, entries: data.View) -> list[Value]:
        """Returns each team's, `SYNDROME_CLOCK` after a word's last tag, for that one clock."""
        array = self.array
        lane_map = array.lane_map
        table = gf2.to_ints(self.code.h.T)
        early = tags[READ_LEAD - 1]
        columns = [
            reg(m, select([Const(x, self.code.r) for x in table[i :: lane_map.team]], early.count))
            for i in range(lane_map.team)
        ]
        counts = reg(m, array.place(early.count).back | early.job.linked[self.number])
        syndromes = []
        for team in range(lane_map.teams):
            bits = [entries[lane].bit for lane in lane_map.lanes_of(team)]
            terms = reg(m, gate(xor_of(list(map(gate, columns, bits))), counts))
            syndrome = Signal(self.code.r, reset_less=True)
            m.d.sync += syndrome.eq(gate(syndrome, ~tags[READ_LEAD + 1].first) ^ terms)
            syndromes.append(syndrome)
        return syndromes


class HardStage(CheckingStage):
    """Corrects up to two bits in each word. Model: `sweeps.hard_sweep`.

    It is done with a word long before a soft stage is, and holds it until then.

    Parameters:
        code: the component code
        array: the blocks and the lanes
        number: of the stage, counting the soft ones
    """

    def __init__(self, code: Code, array: Array, number: int) -> None:
        self.corrector = Corrector(code)
        # From a word's last `read` until its flips are held.
        self.latency = SYNDROME_CLOCK + array.lane_map.teams + self.corrector.latency + 1
        entries = data.ArrayLayout(HARD_ENTRY, array.lane_map.lanes)
        ports: Ports = {
            "due": (In(array_tag(array)), f"announces `o`, {DUE_LEAD} clocks ahead"),
            "o": (Out(entries), "the fronts, for the next stage"),
        }
        super().__init__(code, array, number, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory = self._memory(m)
        tags = TagLine(m, self.read, "read")
        due = TagLine(m, self.due, "due")
        flips = self._flips(m, tags, self._syndromes(m, tags, memory.entries), due)
        held = self._held(m, tags[READ_LEAD], memory.entries)
        for lane, (entry, flip) in enumerate(zip(held, flips, strict=True)):
            m.d.comb += self.o[lane].eq(reg(m, Cat(entry.bit ^ flip, entry.channel), name="mended"))
        m.d.comb += memory.backs.eq(self.o)
        return m

    def _held(self, m: Module, tag: data.View, entries: data.View) -> data.View:
        """Returns the entries again, `READ_CLOCKS` after `due`."""
        address = Cat(tag.count, tag.job.number[:HELD_JOB_BITS])
        m.submodules.held = ram = Ram(len(address), self.entries.size)
        m.d.comb += [
            ram.write_address.eq(address),
            ram.write_enable.eq(tag.valid),
            ram.write_data.eq(entries),
            ram.read_address.eq(Cat(self.due.count, self.due.job.number[:HELD_JOB_BITS])),
            ram.read_enable.eq(self.due.valid),
        ]
        return delay(m, self.entries(ram.read_data), READ_CLOCKS - 1, "held")

    def _flips(self, m: Module, tags: TagLine, syndromes: list[Value], due: TagLine) -> list[Value]:
        """Returns whether each lane's bit is flipped, `READ_CLOCKS` after `due`."""
        array = self.array
        lane_map = array.lane_map
        m.submodules.corrector = corrector = self.corrector
        # The teams share the corrector, one clock after another.
        waiting = [delay(m, syndrome, team, "waiting") for team, syndrome in enumerate(syndromes)]
        complete = tags[SYNDROME_CLOCK]
        m.d.comb += corrector.syndrome.eq(reg(m, select(waiting, ~complete.last), name="asked"))
        done = DelayLine(m, complete.last, "done")
        number = reg(m, complete.job.number[:HELD_JOB_BITS], complete.last)

        tag = due[READ_CLOCKS - 1]
        may_flip = array.place(tag.count).back | tag.job.linked[self.number]
        flips = []
        for team in range(lane_map.teams):
            m.submodules[f"flips{team}"] = table = Memory(
                shape=corrector.o.shape(),
                depth=2**HELD_JOB_BITS,
                init=[],
                attrs={"ram_style": "distributed"},
            )
            write = table.write_port()
            read = table.read_port(domain="comb")
            m.d.comb += [
                write.addr.eq(number),
                write.data.eq(corrector.o),
                write.en.eq(done[1 + team + corrector.latency]),
                read.addr.eq(due[READ_CLOCKS - 2].job.number),
            ]
            found = reg(m, read.data)
            for lane in lane_map.lanes_of(team):
                position = lane_map.position(lane, tag.count)
                named = Cat(flip.wanted & (flip.position == position) for flip in found)
                flips.append(reg(m, named.any() & may_flip, name="flip"))
        return flips


class LastStage(CheckingStage):
    """Gives the final decisions, and finds the words that are still no codewords.

    Model: `sweeps.check_sweep`.

    Parameters:
        code: the component code
        array: the blocks and the lanes
    """

    FAILED_CLOCKS = SYNDROME_CLOCK + 1 - READ_LEAD

    def __init__(self, code: Code, array: Array) -> None:
        lane_map = array.lane_map
        ports: Ports = {
            "tag": (Out(array_tag(array)), "says which bits `o` has"),
            "o": (Out(data.ArrayLayout(HARD_ENTRY, lane_map.lanes)), "of the fronts and the backs"),
            "failed": (
                Out(lane_map.teams),
                f"{self.FAILED_CLOCKS} clocks after a word's last bits",
            ),
        }
        super().__init__(code, array, array.stages - 1, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory = self._memory(m)
        tags = TagLine(m, self.read, "read")
        syndromes = self._syndromes(m, tags, memory.entries)
        m.d.comb += [
            # Nothing changes the backs, so only the fronts are written.
            memory.write.valid.eq(self.write.valid & ~self.array.place(self.write.count).back),
            self.tag.eq(tags[READ_LEAD]),
            self.o.eq(memory.entries),
            self.failed.eq(reg(m, Cat(syndrome.any() for syndrome in syndromes))),
        ]
        return m
