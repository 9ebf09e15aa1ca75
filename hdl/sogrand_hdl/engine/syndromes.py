"""Where a pass leaves words out, the crossing words' syndromes must be kept up to date."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from ..block import Ports
from ..codes import Codes
from ..component.columns import team_run
from ..component.tags import TagLine
from ..logic import DelayLine, delay, gate, one_hot, reg, select, swap, xor_of
from ..ram import READ_CLOCKS, Ram
from .crossing import CrossingChecks
from .geometry import PickedProduct, is_full


class UpdatedChecks(CrossingChecks):
    """Adds each decision that a pass changes to the syndrome of the word that crosses it there.

    That syndrome is zero to begin with if the last pass left the word out. Else it is the one that
    the word had when it was decoded, which waits in a RAM. A full pass needs neither.

    Each team's bits come in an order of its own. They are first put back in order, a chunk at a
    time, so that the teams meet the same few crossing words together. A ring of registers holds the
    other words' sums.

    Parameters:
        codes: the two layers' codes
        geometry: which bit each lane is at
        syndromes_clock: the clocks from a job's last bits to `syndromes`
    """

    def __init__(self, codes: Codes, geometry: PickedProduct, syndromes_clock: int) -> None:
        self.geometry = geometry
        lane_map = geometry.lane_map
        self.syndromes_clock = syndromes_clock
        self.syndrome_bits = codes.capacity.syndrome_bits + 1
        self.lead = 1
        # After `bits`: they stand in order; then come their terms, the sums, and the flags.
        self.ordered_clock = lane_map.teams + 1
        self.latency = self.ordered_clock + 3
        syndromes = data.ArrayLayout(self.syndrome_bits, lane_map.teams)
        ports: Ports = {
            "syndromes": (In(syndromes), "after each job: those of its own words"),
            "decoded": (In(lane_map.team), "with `bits`: the last pass had these words, in order"),
        }
        super().__init__(codes, geometry, ports)

    def _check(self, m: Module, tags: TagLine) -> tuple[Value, Value]:
        lane_map = self.lane_map
        ordered = self.lead + self.ordered_clock
        columns = [word.column for word in tags[ordered].job.words]
        bits = self._in_order(m, tags, self.bits, "bits")
        doubts = self._in_order(m, tags, self.doubts, "doubts") if len(self.doubts) else None
        earlier = self._earlier(m, tags, ordered)

        summing = tags[ordered + 1]
        first_job = reg(m, tags[ordered].job.group == 0)
        failed = []
        doubtful = []
        for lane in range(lane_map.team):
            added = [gate(column, bit) for column, bit in zip(columns, bits[lane], strict=True)]
            term = reg(m, xor_of([earlier[lane], *added]))
            syndrome = Signal.like(term, reset_less=True)
            before = self._after_a_job(m, syndrome, summing, first_job)
            with m.If(summing.valid):
                m.d.sync += syndrome.eq(before ^ term)
            failed.append(syndrome.any())
            if doubts:
                doubt = Signal(reset_less=True)
                before = self._after_a_job(m, doubt, summing, first_job)
                doubt_now = reg(m, Cat(doubts[lane]).any())
                with m.If(summing.valid):
                    m.d.sync += doubt.eq(before | doubt_now)
                doubtful.append(doubt)
        return self._chunk(m, Cat(failed), "failed"), self._chunk(m, Cat(doubtful), "doubtful")

    def _chunk(self, m: Module, run: Value, name: str) -> Value:
        """Returns the last runs side by side, a clock later."""
        runs = DelayLine(m, run, name)
        return Cat(runs[age] for age in range(self.lane_map.teams, 0, -1))

    def _in_order(self, m: Module, tags: TagLine, flags: Value, name: str) -> list[list[Value]]:
        """Returns, at `ordered_clock`, a run of positions in order, and each team's flag there."""
        lane_map = self.lane_map
        low = lane_map.chunk_clock_bits
        chunk_ends = delay(m, tags[self.lead - 1].count[:low].all(), 1, "chunk_ends")
        early = tags[self.lead + self.ordered_clock - 2]
        by_team = []
        for team in range(lane_map.teams):
            runs = DelayLine(m, flags.word_select(team, lane_map.team), f"{name}{team}")
            chunk = Cat(runs[age] for age in reversed(range(lane_map.teams)))
            chunk = reg(m, chunk, chunk_ends, f"{name}_chunk")
            # Place x of the chunk has the flag of position x ^ stagger.
            stagger = self.geometry.stagger_of(team, early.job)
            place = reg(m, early.count[:low].shift_left(lane_map.team_bits) ^ stagger)
            run = team_run(lane_map, list(chunk), place[lane_map.team_bits :])
            by_team.append(reg(m, Cat(swap(run, place[: lane_map.team_bits])), name=name))
        return [[run[lane] for run in by_team] for lane in range(lane_map.team)]

    def _after_a_job(self, m: Module, total: Value, tag: data.View, first_job: Value) -> Value:
        """Returns what the last job left of the sum that is now due, or zero if there was none."""
        waiting = delay(m, total, self.lane_map.word_clocks - 1, "waiting", enable=tag.valid)
        return gate(waiting, ~first_job)

    def _earlier(self, m: Module, tags: TagLine, clock: int) -> list[Value]:
        """Returns, with `tags[clock]` of a pass's first job, the syndromes that it starts from."""
        lane_map = self.lane_map
        if not self.geometry.skips:
            return [Value.cast(0)] * lane_map.team
        read = tags[clock - READ_CLOCKS]
        address_bits = len(read.count) + 1 + len(read.job.slot)
        m.submodules.own_syndromes = ram = Ram(address_bits, self.syndrome_bits, lane_map.team)
        self._store(m, tags, ram)
        m.d.comb += [
            ram.read_address.eq(Cat(read.count, ~read.job.layer, read.job.slot)),
            ram.read_enable.eq(read.valid),
        ]
        stored = delay(m, ram.read_data, READ_CLOCKS - 1, "stored")
        job = tags[clock - 1].job
        decoded = delay(m, self.decoded, self.ordered_clock - 1)
        counts = reg(m, gate(decoded, (job.group == 0) & ~is_full(job)))
        return [gate(x, counts[lane]) for lane, x in enumerate(ram.parts_of(stored))]

    def _store(self, m: Module, tags: TagLine, ram: Ram) -> None:
        """Writes a job's own syndromes, one a clock, in the time of the word that follows."""
        lane_map = self.lane_map
        comes = self.lead + self.syndromes_clock
        syndromes = reg(m, self.syndromes, tags[comes].last, "held_syndromes")
        tag = tags[comes + lane_map.word_clocks]
        team = tag.count[: lane_map.word_bits]
        words = tag.job.words
        word = words.shape().elem_shape(select([each.as_value() for each in words], team))
        writes = tag.valid & (tag.count < lane_map.teams) & word.active
        address = Cat(word.number[lane_map.team_bits :], tag.job.layer, tag.job.slot)
        part = one_hot(word.number[: lane_map.team_bits], lane_map.team, writes)
        syndrome = reg(m, select(list(syndromes), team))
        m.d.comb += [
            ram.write_address.eq(reg(m, address, name="write_address")),
            ram.write_enable.eq(reg(m, part, name="write_enable", resets=True)),
            ram.write_data.eq(ram.word_of([syndrome] * lane_map.team)),
        ]
