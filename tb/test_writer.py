"""The Verilog writer, on small blocks: what it writes for each cell, and what it refuses.

Each block's Verilog must hold the text that is expected, be proved equal to Amaranth's netlist,
and pass Verilator's lint with no waiver but its own.
"""

import operator
import random
import re
import subprocess
from functools import partial

import pytest
from amaranth import (
    Array,
    Assert,
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    Instance,
    Module,
    Mux,
    Print,
    ResetSignal,
    Signal,
    signed,
)
from amaranth.lib import data
from amaranth.lib.cdc import FFSynchronizer, PulseSynchronizer
from amaranth.lib.fifo import AsyncFIFO, SyncFIFO
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sogrand_hdl.block import Block
from sogrand_hdl.export.layout import joined, lines_of
from sogrand_hdl.export.verilog import to_verilog
from sogrand_hdl.logic import below, reg, select, wire
from sogrand_model.errors import SograndError
from sogrand_sim.decoders import verilator

from .equivalence import pairs_of, prove


class Sample(Block):
    """A block for a test."""

    def __init__(self, name, build):
        self.name = name
        self.build = build
        inputs = {"a": 4, "b": 4, "c": 1, "i": 2, "s": signed(4), "t": signed(4)}
        ports = {name: (In(shape), "") for name, shape in inputs.items()}
        super().__init__(ports | {"o": (Out(8), "")})

    @property
    def module(self):
        return self.name

    def elaborate(self, platform):
        m = Module()
        if (result := self.build(m, self)) is not None:
            m.d.comb += self.o.eq(result)
        return m


def holder(builds):
    """A block with an instance for each of these, so that one run of Yosys serves them all."""

    def build(m, x):
        total = Const(0, 8)
        for name, each in builds.items():
            m.submodules[name] = inner = Sample(name, each)
            m.d.comb += [getattr(inner, port).eq(getattr(x, port)) for port in "abcist"]
            total = wire(m, total ^ inner.o)
        return total

    return Sample("holder", build)


def memory(m, depth=16, init=(), **options):
    m.submodules.words = words = Memory(shape=8, depth=depth, init=init, **options)
    return words


def write(m, words, address, value, enable, **options):
    port = words.write_port(**options)
    m.d.comb += [port.addr.eq(address), port.data.eq(value), port.en.eq(enable)]
    return port


def read(m, words, address, enable=None, **options):
    port = words.read_port(**options)
    m.d.comb += port.addr.eq(address)
    if enable is not None:
        m.d.comb += port.en.eq(enable)
    return port.data


def ram(m, x, depth=16):
    words = memory(m, depth, attrs={"ram_style": "block", "no_rw_check": 1})
    write(m, words, Cat(x.a, x.i), Cat(x.s, x.t), x.c)
    return read(m, words, Cat(x.b, x.i), x.i[0])


def two_write_ports(m, x):
    words = memory(m)
    write(m, words, x.a, x.s, x.i[0])
    write(m, words, x.b, x.t, x.i[1])
    return read(m, words, x.a, domain="comb") ^ read(m, words, x.b)


def transparent(m, x):
    words = memory(m)
    seen = write(m, words, x.a, Cat(x.s, x.t), x.i, granularity=4)
    write(m, words, x.s, x.b, x.t[0] & ~x.i.any())
    return read(m, words, x.b, x.c, transparent_for=[seen])


def rom(m, x, **options):
    return read(m, memory(m, init=[0x11 * i for i in range(1, 6)]), x.a, **options)


def counter(m, x):
    count = Signal(8, init=3)
    with m.If(x.c):
        m.d.sync += count.eq(count + 1)
    return count


def shared_condition(m, x):
    return Cat(reg(m, x.a, x.c, "first"), reg(m, x.b, x.c, "second"))


def unwritten_bits(m, x):
    part = Signal(8, reset_less=True)
    m.d.sync += [part[:2].eq(x.i), part[6:].eq(x.a)]
    return part


def machine(m, x):
    with m.FSM():
        with m.State("IDLE"), m.If(x.c):
            m.next = "RUNNING"
        with m.State("RUNNING"):
            m.d.comb += x.o.eq(x.a)
            m.next = "DONE"
        with m.State("DONE"), m.If(x.i == 2):
            m.next = "IDLE"


def full_machine(m, x):
    """Its states take up every value of their register."""
    states = ["NORTH", "EAST", "SOUTH", "WEST"]
    with m.FSM():
        for i, shown in enumerate([x.a, x.b, x.s, x.t]):
            with m.State(states[i]):
                m.d.comb += x.o.eq(shown)
                m.next = states[i - 1]


def switch(m, x):
    with m.Switch(x.a):
        with m.Case(1, 2):
            m.d.comb += x.o.eq(x.b)
        with m.Case("11--"):
            m.d.comb += x.o.eq(x.s)
        with m.Case(13, 7):
            m.d.comb += x.o.eq(200)


def named_constant(m, x):
    identity = Signal(32, name="identity")
    m.d.comb += [identity[:16].eq(0x4752), identity[16:].eq(0x534F)]
    period = wire(m, Const(17, 8))
    return identity.word_select(x.i, 8) + period


def record(m, x):
    job = Signal(data.StructLayout({"slot": 2, "group": 6}), name="job")
    with m.If(x.c):
        m.d.sync += job.group.eq(job.group + x.a)
    m.d.sync += job.slot.eq(x.i)
    return job


def long_constant(m, x):
    return wire(m, Const(3**300, 480), "pattern").word_select(Cat(x.a, x.i), 8)


def weights(m, x):
    under = [below(x.a, limit) for limit in (11, 7, 5, 3)]
    return Cat(a & ~b for a, b in zip(under, [*under[1:], Const(0)], strict=True))


def moving_target(m, x):
    held = Signal(8)
    m.d.sync += held.word_select(x.i, 2).eq(x.a)
    return held


def choices_in_one_branch(m, x):
    """Yosys drops both muxes, since they are read only where `c` is low."""
    constant = wire(m, Mux(x.c, 15, 7), "constant")
    stored = wire(m, Mux(x.c, x.b, reg(m, x.a)), "stored")
    return Mux(x.c, Cat(x.s, x.t), Cat(constant, stored))


SQUARES = [i * i for i in range(16)]
# Each block, and text that its Verilog must have.
CELLS = {
    "inverse": (lambda m, x: ~x.a, "~a"),
    "negative": (lambda m, x: -x.s, "-{s[3], s}"),
    "bitwise": (lambda m, x: (x.a & x.b | x.s) ^ x.t, "a & b"),
    "mask": (lambda m, x: Mux(x.c, x.b, 0xA) & x.a, "c ? b : 4'ha"),
    "sum": (lambda m, x: x.a + 10, "{1'b0, a} + 5'd10"),
    "signed_sum": (lambda m, x: x.s + x.t, "{s[3], s} + {t[3], t}"),
    "difference": (lambda m, x: x.a - (x.b - x.i), " - "),
    "product": (lambda m, x: x.a * x.b, "{4'd0, a} * {4'd0, b}"),
    "signed_product": (lambda m, x: x.s * x.t, "{{4{s[3]}}, s} * {{4{t[3]}}, t}"),
    "equalities": (lambda m, x: Cat(x.a == x.b, x.a != 3, x.s == -1, x.b == 0), "b == 4'd0"),
    "orders": (lambda m, x: Cat(x.a < x.b, x.a <= x.i, x.a > 2, x.b >= x.i), "a < b"),
    "signed_orders": (lambda m, x: Cat(x.s < x.t, x.s >= -3, x.s > x.a), "$signed(s) < $signed(t)"),
    "certain_orders": (lambda m, x: Cat(x.a <= 15, x.a < 0, x.a >= 0), "o = 8'd5"),
    "reductions": (lambda m, x: Cat(x.a.all(), x.a.any(), x.a.xor(), x.b.bool()), "^a, |a, &a"),
    "left_shift": (lambda m, x: x.a << x.i, "<< i"),
    "signed_left_shift": (lambda m, x: x.s << x.i, "<< i"),
    "right_shift": (lambda m, x: x.a >> x.i, "a >> i"),
    "signed_right_shift": (lambda m, x: (x.s >> x.i) & x.a, "$unsigned($signed(s) >>> i)"),
    "moving_part": (lambda m, x: Cat(x.a, x.b).bit_select(x.a, 3), "{b, a} >> a"),
    "moving_target": (moving_target, "<= a[1:0]"),
    "choice": (lambda m, x: Mux(x.c, x.a, x.b), "c ? {4'd0, a} : {4'd0, b}"),
    "choices_in_one_branch": (choices_in_one_branch, "4'd7"),
    "one_bit": (lambda m, x: select(list(x.a), x.i), "a[i]"),
    "selection": (lambda m, x: select([x.a, x.b, x.a ^ x.b], x.i), "case (i)"),
    "array": (lambda m, x: Array([x.a, x.b, 9])[x.i], "case (i)"),
    "squares": (lambda m, x: reg(m, select(SQUARES, x.a)), "4'd12: o <= 8'd144;"),
    "table_of_gates": (weights, "4'd0, 4'd1, 4'd2:"),
    "switch": (switch, "4'd12, 4'd13, 4'd14, 4'd15:"),
    "machine": (machine, "RUNNING: fsm_state <= DONE;"),
    "full_machine": (full_machine, "SOUTH: o = {{4{s[3]}}, s};\n    endcase"),
    "counter": (counter, "if (!aresetn) o <= 8'd3;\n    else if (c) o <= o + 8'd1;"),
    "shared_condition": (shared_condition, "if (c) begin\n      first <= a;\n      second <= b;"),
    "unwritten_bits": (unwritten_bits, "4'd0"),
    "record": (record, "// group"),
    "named_constant": (
        named_constant,
        "IDENTITY = 32'h534f4752;\n  localparam [7:0] PERIOD = 8'd17;",
    ),
    "long_constant": (long_constant, "256'h"),
    "ram": (ram, '(* no_rw_check *)\n  (* ram_style = "block" *)\n  reg [7:0] words[0:15];'),
    "large_ram": (lambda m, x: ram(m, x, 64), "if (c) words[{i, a}] <= {t, s};"),
    "two_write_ports": (two_write_ports, "if (i[1]) words[b] <="),
    "transparent": (transparent, "(a == b)"),
    "clocked_rom": (lambda m, x: rom(m, x, enable=x.c), "4'd2: o <= 8'h33;"),
    "plain_rom": (lambda m, x: rom(m, x, domain="comb"), "4'd2: o = 8'h33;"),
}


def lint(verilog, folder):
    (folder / "all.v").write_text(verilog)
    command = [verilator.program(), "--lint-only", "-Wall", "all.v"]
    env = verilator.environment(folder)
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True).stderr


@pytest.fixture(scope="module")
def cells():
    return pairs_of(holder({name: build for name, (build, _) in CELLS.items()}))


def named(pairs, name):
    return next(pair for pair in pairs if pair.name == f"sogrand_{name}")


def test_each_cell_is_written_as_expected(cells):
    bodies = {name: named(cells, name).verilog.partition("\n);\n")[2] for name in CELLS}
    unexpected = [f"{x}:\n{bodies[x]}" for x, (_, text) in CELLS.items() if text not in bodies[x]]
    assert not unexpected, "\n".join(unexpected)
    assert not re.search(r"initial|reg .*=", "".join(bodies.values()))


def test_each_cell_equals_amaranths(cells, tmp_path):
    results = prove(cells, tmp_path)
    assert len(results) == len(CELLS) + 1
    assert not [name for name, (bits, unproved) in results.items() if unproved or not bits]


def test_each_waiver_is_needed_and_no_other(cells, tmp_path):
    verilog = "".join(pair.verilog for pair in cells)
    assert lint(verilog, tmp_path) == ""
    warnings = lint(verilog.replace("verilator lint_off UNUSEDSIGNAL", ""), tmp_path)
    assert warnings.count("%Warning-UNUSEDSIGNAL") == verilog.count("lint_off UNUSEDSIGNAL")


# Each is a fault that a writer could make: the module, what is right, and what is wrong.
FAULTS = [
    ("sum", "5'd10", "5'd11"),
    ("signed_orders", "$signed(s) < $signed(t)", "s < t"),
    ("signed_right_shift", ">>>", ">>"),
    ("squares", "8'd144", "8'd145"),
    ("counter", "o <= 8'd3", "o <= 8'd0"),
    ("machine", "RUNNING: fsm_state <= DONE", "RUNNING: fsm_state <= IDLE"),
    ("named_constant", "534f", "534e"),
    ("two_write_ports", "if (i[1])", "if (1'b0)"),
    ("transparent", "(a == b)", "1'b0"),
    ("plain_rom", "8'h33", "8'h32"),
    ("large_ram", "words[{i, a}]", "words[{a, i}]"),
    ("large_ram", "words[{i, b}]", "words[{b, i}]"),
    ("large_ram", "if (c) ", ""),
    ("holder", ".a(a)", ".a(b)"),
]


def test_the_proof_fails_for_each_fault(cells, tmp_path):
    broken = []
    for name, right, wrong in FAULTS:
        pair = named(cells, name)
        assert right in pair.verilog
        verilog = pair.verilog.replace(right, wrong, 1)
        broken.append(pair._replace(verilog=verilog, label=f"{wrong} in {name}"))
    results = prove(cells, tmp_path, broken)
    assert len(results) == len(FAULTS)
    assert not [fault for fault, result in results.items() if not result.unproved]


@pytest.mark.parametrize("wrong", ["negedge aclk", "posedge c"])
@pytest.mark.parametrize("name", ["counter", "large_ram"])
def test_the_proof_fails_for_another_clock(cells, name, wrong, tmp_path):
    pair = named(cells, name)
    broken = pair._replace(verilog=pair.verilog.replace("posedge aclk", wrong, 1))
    try:
        (result,) = prove([broken], tmp_path).values()
        assert result.unproved
    except SograndError as error:
        assert "selection is not empty" in str(error)


class TwoClocks(Sample):
    """A block for a test, with a second clock."""

    domains = ("sync", "sample")


def queue(make):
    def build(m, x):
        m.submodules.queue = fifo = make(width=4, depth=4)
        m.d.comb += [fifo.w_data.eq(x.a), fifo.w_en.eq(x.c), fifo.r_en.eq(x.i[0])]
        return Cat(fifo.r_data, fifo.r_rdy, fifo.w_rdy)

    return build


def synchroniser(m, x):
    m.submodules.crossing = FFSynchronizer(x.c, x.o[0], o_domain="sample")


def pulse(m, x):
    m.submodules.crossing = crossing = PulseSynchronizer("sample", "sync")
    m.d.comb += crossing.i.eq(x.c)
    return crossing.o


@pytest.mark.parametrize(
    ("kind", "build", "text"),
    [
        (Sample, queue(SyncFIFO), "queue_level"),
        (TwoClocks, queue(partial(AsyncFIFO, w_domain="sample", r_domain="sync")), "sample_aclk"),
        (TwoClocks, synchroniser, "always @(posedge sample_aclk)"),
        (TwoClocks, pulse, "always @(posedge sample_aclk)"),
    ],
)
def test_amaranths_library_is_written_and_proved(kind, build, text, tmp_path):
    (pair,) = pairs_of(kind("sample", build))
    assert text in pair.verilog
    assert lint(pair.verilog, tmp_path) == ""
    pairs = [pair]
    if kind is TwoClocks:
        one_clock = pair.verilog.replace("posedge sample_aclk", "posedge aclk")
        pairs.append(pair._replace(verilog=one_clock, label="with one clock"))
    right, *wrong = prove([pair], tmp_path, pairs).values()
    assert right.bits and not right.unproved
    assert all(each.unproved for each in wrong)


def random_logic(rng):
    """A block of registers and operators, mixed with no sense, as no designer would."""
    binary = [operator.add, operator.sub, operator.and_, operator.or_, operator.xor]
    binary += [operator.eq, operator.ne, operator.lt, operator.ge, Cat]
    unary = [operator.invert, operator.neg, abs, lambda v: v.any(), lambda v: v.as_signed()]
    unary += [lambda v: v[len(v) // 2 :], lambda v: v[::-1], lambda v: v.xor(), lambda v: v.all()]
    seed = rng.random()

    def build(m, x):
        rng = random.Random(seed)
        held = [Signal(rng.choice([1, 3, signed(5)]), name="held") for _ in range(3)]
        values = [x.a, x.b, x.c, x.i, x.s, x.t, *held, Const(rng.randrange(-9, 9)), Const(0, 3)]

        def pick():
            return rng.choice(values)

        makers = [
            lambda: rng.choice(binary)(pick(), pick()),
            lambda: rng.choice(binary)(pick(), pick()),
            lambda: rng.choice(unary)(pick()),
            lambda: Mux(pick(), pick(), pick()),
            lambda: select([pick() for _ in range(rng.randrange(2, 6))], pick()[:3]),
            lambda: select([rng.randrange(-4, 9) for _ in range(8)], pick()[:3]),
            lambda: rng.choice([operator.lshift, operator.rshift])(pick(), pick()[:2]),
            lambda: wire(m, pick(), "named"),
        ]
        for _ in range(25):
            value = rng.choice(makers)()
            values.append(value if len(value) <= 8 else value[:8])
        for target in held * 2:
            with m.If(pick().as_unsigned()):
                m.d.sync += target.eq(pick())
            with m.Else(), m.Switch(x.i):
                for case in rng.sample(range(4), 2):
                    with m.Case(case):
                        m.d.sync += target[-2:].eq(pick())
        return values[-1] ^ values[-2] ^ values[-3] ^ Cat(held)

    return build


def test_random_logic_equals_amaranths(seed, signoff, tmp_path, report):
    rng = random.Random(seed)
    count = 200 if signoff else 6
    pairs = pairs_of(holder({f"random{i}": random_logic(rng) for i in range(count)}))
    results = prove(pairs, tmp_path)
    assert not [name for name, result in results.items() if result.unproved]
    report("The Verilog writer on random logic", modules=count, proved_equal=len(results) - 1)


def falling_edge(m, x):
    m.domains.other = other = ClockDomain(clk_edge="neg")
    m.d.comb += [other.clk.eq(ClockSignal()), other.rst.eq(ResetSignal())]
    m.d.other += x.o.eq(x.a)


def undeclared_clock(m, x):
    m.d.other += x.o.eq(x.a)


def filled_ram(m, x):
    words = memory(m, init=[0, 7])
    write(m, words, x.a, x.s, x.c)
    return read(m, words, x.b)


def never_reset(m, x):
    count = Signal(8, init=5, reset_less=True, name="count")
    m.d.sync += count.eq(count + 1)
    return count


def foreign_instance(m, x):
    m.submodules.pll = Instance("EHXPLLL", i_CLKI=x.c, o_CLKOP=x.o[0])


def statement(make):
    def build(m, x):
        m.d.sync += make(x)

    return build


REFUSALS = [
    (falling_edge, "a falling clock edge"),
    (undeclared_clock, "a clock domain that is not among its `domains`"),
    (filled_ram, "`words`, a writable memory with initial contents"),
    (never_reset, "`count`, which has an initial value and no reset"),
    (lambda m, x: x.a // x.b, "a division"),
    (lambda m, x: x.a % x.b, "a remainder"),
    (lambda m, x: x.s.bit_select(x.i, 3), "a moving part of a signed value"),
    (statement(lambda x: Assert(x.c)), "an assertion"),
    (statement(lambda x: Print(x.a)), "a print statement"),
    (foreign_instance, "a cell of the type EHXPLLL"),
]


@pytest.mark.parametrize(("build", "what"), REFUSALS, ids=[what for _, what in REFUSALS])
def test_what_has_no_form_is_refused(build, what):
    with pytest.raises(SograndError, match=re.escape(f"cannot write {what}, in sogrand_sample")):
        to_verilog(Sample("sample", build))


@pytest.mark.parametrize("parts", ["{4{a[1]}}", "b + c"])
def test_no_break_in_a_long_line_turns_its_comment_into_code(parts):
    note = "// the data-field"
    for count in range(1, 40):  # so that the line ends at every column
        for width in range(1, 12):
            items = joined(",", [*[parts] * count, "x" * width], "{", "}")
            assert lines_of("  o <= ", items, f";  {note}")[-1].endswith(note)
