"""Whole frames through the core, and its registers."""

import itertools
from dataclasses import replace

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles

from sogrand_hdl.export.stimuli import Request, make_frame, tour
from sogrand_hdl.fields import STATUS, pack
from sogrand_hdl.ports.register_map import (
    BY_NAME,
    COUNTERS,
    IRQ_FIELDS,
    MAP_VERSION,
    REGISTERS,
    code_writes,
    identity,
    limits,
)
from sogrand_model.config import FixedConfig
from sogrand_model.families import by_name
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_sim.decoders.queueing import lone_latencies

from .axi import stalls
from .bench import Bench
from .common import EFFORT, capacity, config, design, lane_map, rng
from .frames import demand_of, looked_at, random_requests

SMALL_PRODUCT = design.kind == "product" and max(config.structure.shape) <= 16


@cocotb.test()
async def every_kind_of_frame_with_stalls(dut):
    bench = await Bench.start(dut)
    bench.stall()
    await bench.run(list(tour(config, rng)))
    await bench.finish()


@cocotb.test()
async def frames_back_to_back(dut):
    bench = await Bench.start(dut)
    await bench.run(random_requests(3 * design.frames_held + 4))
    await bench.finish()


@cocotb.test(skip=not config.second_look.first)
async def second_looks_that_end_and_that_run_out_of_time(dut):
    bench = await Bench.start(dut)
    requests = looked_at()
    await bench.run(requests + requests[-1:] * design.slots)  # one that runs out, in every slot
    await bench.finish()


@cocotb.test()
async def noise_from_faint_to_loud(dut):
    """The unsearched mass then takes every level that it can."""
    bench = await Bench.start(dut)
    structure = config.structure
    tops = [top for top in (2, 3, 4, 6, 8, 12, 16, 24) if top < 2 ** (config.widths.llr_bits - 1)]
    frames = [rng.integers(-top, top, len(structure.sent)) for top in tops * EFFORT]
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    await bench.run([Request(structure.spread(q, surest), 0, 1) for q in frames])
    await bench.finish()


@cocotb.test(skip=not SMALL_PRODUCT or not config.structure.is_whole)
async def one_failed_check_is_enough_to_go_on(dut):
    """One layer is sound. In the other, the words that fail share a lane and a single check."""
    bench = await Bench.start(dut)
    codes = config.structure.codes
    top = 2 ** (config.widths.llr_bits - 1) - 1
    requests = []
    for order, (sound, faulty) in (("rc", codes), ("cr", codes[::-1])):
        rows, columns = (itertools.product((0, 1), repeat=n) for n in (sound.k, faulty.n))
        rows, columns = sound.encode(np.array(list(rows)[1:], np.uint8)), np.array(list(columns))
        # As the hardware writes them: an even code has the parity in place of one check.
        checks = np.array(faulty.columns)[:, None] >> np.arange(faulty.syndrome_bits) & 1
        failed = columns @ np.column_stack([checks, np.full(faulty.n, faulty.even)]) % 2
        for lane, check in itertools.product(range(min(lane_map.teams, 2)), range(faulty.r)):
            astray = rows[:, np.arange(sound.n) % lane_map.teams != lane].sum(axis=1)
            # Where it can, it spares the last job, so that the failure must be remembered.
            row = rows[(2 * astray + rows[:, -lane_map.teams :].any(axis=1)).argmin()]
            column = columns[(failed[:, check] & (failed.sum(axis=1) == 1)).argmax()]
            bits = np.einsum(f"r,c->{order}", column, row).ravel()
            requests.append(Request(np.where(bits, ~top, top), 0, 1))
    await bench.run(requests)
    await bench.finish()


@cocotb.test()
async def lone_frames_take_the_clocks_that_the_datasheet_says(dut):
    bench = await Bench.start(dut)
    for request in random_requests(design.slots + 1)[: 2 * design.slots] + looked_at()[:2]:
        sent = cocotb.start_soon(
            bench.clock_of(dut.s_axis_llr_tvalid, dut.s_axis_llr_tready, dut.s_axis_llr_tlast)
        )
        answered = cocotb.start_soon(bench.clock_of(dut.m_axis_data_tvalid))
        await bench.run([replace(request, info_only=False, soft=request.soft or design.packed)])
        (promised,) = lone_latencies(design, config, demand_of(request))
        spare = promised - (await answered - await sent)
        assert spare >= 0 if design.packed else spare == 0
    await bench.finish()


@cocotb.test()
async def a_hopeless_frame_runs_to_the_limit_in_the_register(dut):
    bench = await Bench.start(dut)
    limit = int(rng.integers(4, 10))
    assert await bench.write("ITERATIONS", limit)
    bench.config = replace(bench.config, iterations=limit)
    await bench.run([Request(make_frame(config, kind, rng)) for kind in ("hopeless", "clean")])
    # A high limit must not be taken for a low one.
    await bench.run([Request(make_frame(config, "noisy", rng), 0, 2**bit + 1) for bit in range(8)])
    for control in ((255, 255, True, True), (0, 1, False, False)):  # in every slot
        frames = [make_frame(config, "clean", rng) for _ in range(design.slots)]
        await bench.run([Request(q, *control) for q in frames])
    await bench.finish()
    assert await bench.write("CLEAR", 0)
    await bench.finish()
    assert await bench.write("CLEAR", 1)
    bench.counts.clear()
    await bench.finish()


@cocotb.test()
async def the_registers_follow_their_map(dut):
    bench = await Bench.start(dut)
    write = bench.bus.write_if
    read = bench.bus.read_if
    for channel in (
        write.aw_channel,
        write.w_channel,
        write.b_channel,
        read.ar_channel,
        read.r_channel,
    ):
        channel.set_pause_generator(stalls(0.4, 4))
    values = {BY_NAME[x].offset: pack(BY_NAME[x].fields, **v) for x, v in identity(design).items()}
    values |= {BY_NAME[x].offset: 0 for x in (*COUNTERS, "KEEP_UP", "IRQ_ENABLE", "IRQ_PENDING")}
    values |= {BY_NAME["STATE"].offset: 1}
    # A block has no second layer, and a short code leaves words of its INFO empty.
    values |= {r.offset + 4 * i: 0 for r in REGISTERS if r.access == "code" for i in range(r.words)}
    values |= {offset: x for offset, x in code_writes(config) if offset < BY_NAME["ROW_H"].offset}
    low = range(0, 0xA0, 4)
    offsets = [*range(0, 0x100, 4), *(x + (1 << bit) for x in low for bit in range(8, 12))]
    # Several at once, so that one waits at the port while another is answered.
    reads = [cocotb.start_soon(bench.read(offset)) for offset in offsets]
    assert [await each for each in reads] == [values.get(offset) for offset in offsets]

    writable = {r.offset for r in REGISTERS if r.access == "rw" or r.name.endswith("CLEAR")}
    refused = [(offset, 1) for offset in offsets if offset not in writable]
    refused += [("ITERATIONS", 0), ("ITERATIONS", 5, 1), ("ITERATIONS", 5, 3), ("HOLD", 1, 2)]
    refused += [("ITERATIONS", 5 | 1 << bit) for bit in range(8, 32)] + [("HOLD", 2), ("CLEAR", 3)]
    writes = [cocotb.start_soon(bench.write(*access)) for access in refused]
    assert not any([await each for each in writes])
    assert [await bench.read(offset) for offset in values] == list(values.values())
    # A narrow read picks its byte from the whole word, and a narrow write is refused.
    for byte in (1, 2, 3, 0):
        assert (await bench.bus.read(BY_NAME["ID"].offset + byte, 1)).data == b"RGOS"[byte:][:1]
        assert not await bench.write(BY_NAME["ITERATIONS"].offset + byte, 5, 1)
    for bit in range(8):
        assert await bench.write("ITERATIONS", 1 << bit)
        assert await bench.read("ITERATIONS") == 1 << bit
    for clear, version in ((0, MAP_VERSION), (1, 1)):
        assert await bench.write("CLEAR", clear)
        assert [await bench.read("VERSION") for _ in range(2)] == [version, 1]
    await bench.finish()


@cocotb.test()
async def hold_lets_a_frame_finish_and_starts_no_other(dut):
    bench = await Bench.start(dut)
    first, second = random_requests(2, ["noisy"])[:2]
    bench.send([first])
    await ClockCycles(dut.aclk, 6)
    bench.llrs.pause = True
    assert await bench.write("HOLD", 1)
    assert (await bench.read("HOLD"), await bench.read("STATE")) == (1, 0)
    bench.llrs.pause = False
    bench.data.pause = True
    bench.send([second])
    await bench.clock_of(dut.m_axis_data_tvalid)
    assert await bench.read("STATE") == 0
    bench.data.pause = False
    await bench.expect([first])
    await bench.finish()
    assert await bench.write("HOLD", 0)
    await bench.expect([second])
    await bench.finish()


@cocotb.test()
async def an_interrupt_is_raised_only_once_enabled_and_until_it_is_cleared(dut):
    bench = await Bench.start(dut)
    good = Request(make_frame(config, "clean", rng))
    hopeless = (Request(make_frame(config, "hopeless", rng), 0, 1) for _ in range(200))
    ok = pack(STATUS, ok=1)
    failing = next((x for x in hopeless if not x.answer(design, config).status & ok), None)
    causes = {"bad_length": replace(good, extra_beats=1)} | (
        {"failure": failing} if failing else {}
    )
    for name, request in causes.items():
        own = pack(IRQ_FIELDS, **{name: 1})
        await bench.run([request])
        assert (await bench.read("IRQ_PENDING"), dut.irq.value) == (own, 0)
        for register, value, pending, raised in (
            ("IRQ_ENABLE", 3 ^ own, own, 0),
            ("IRQ_ENABLE", own, own, 1),
            ("IRQ_CLEAR", 3 ^ own, own, 1),
            ("IRQ_CLEAR", own, 0, 0),
        ):
            assert await bench.write(register, value)
            assert (await bench.read("IRQ_PENDING"), dut.irq.value) == (pending, raised)
        await bench.run([request])
        assert (await bench.read("IRQ_PENDING"), dut.irq.value) == (own, 1)
        await bench.reset()
        assert (await bench.read("IRQ_ENABLE"), dut.irq.value) == (0, 0)
    if good.answer(design, config).status & ok:
        await bench.run([good])
        assert await bench.read("IRQ_PENDING") == 0


@cocotb.test(skip=not config.structure.crc)
async def a_codeword_with_any_wrong_bit_in_its_message_fails_the_crc(dut):
    bench = await Bench.start(dut)
    bench.stall(0.2, 6)
    structure = config.structure
    (message,) = structure.with_crc(rng.integers(0, 2, (1, structure.k), np.uint8))
    flips = np.eye(len(message) + 1, len(message), dtype=np.uint8)  # the last has none
    frames = np.where(structure.encode_messages(message ^ flips), -9, 8)[:, structure.sent]
    forms = itertools.cycle(itertools.product((False, True), repeat=2))
    await bench.run([Request(structure.spread(q, 31), 0, 1, *next(forms)) for q in frames])
    assert bench.counts["BAD_CRCS"] == bench.counts["FAILURES"] == len(message)
    await bench.finish()


@cocotb.test()
async def the_core_is_busy_while_a_status_waits(dut):
    bench = await Bench.start(dut)
    request = Request(make_frame(config, "clean", rng), 0, 1)
    bench.status.pause = True
    bench.send([request])
    await bench.in_time(bench.data.wait())
    assert await bench.read("STATE") == 0
    bench.status.pause = False
    await bench.expect([request])
    await bench.finish()


@cocotb.test()
async def erased_bits_among_sure_ones(dut):
    """More bits of no weight than the sorter holds, so that some fall into the tail."""
    bench = await Bench.start(dut)
    structure = config.structure
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    for share in (0.3, 0.4, 0.5):
        q = make_frame(config, "saturated", rng)[structure.sent]
        q[rng.random(len(q)) < share] = 0
        await bench.run([Request(structure.spread(q, surest), 0, 1)])
    await bench.finish()


@cocotb.test(skip=not design.programmable)
async def one_core_decodes_many_codes(dut):
    bench = await Bench.start(dut)
    names = ("ebch-16-11", "crc-13-8-12", "rlc-14-9-3", "spc-9-8", "ebch-8-4", "bch-7-4")
    narrow = Settings(steps=3, ranks=3, list_size=1, alpha=15 / 16, offset=15.75)
    eager = Settings(steps=5, list_size=2, alpha=1 / 16, boost=15 / 16, second_look=1, doubt=15.75)
    late = Settings(boost=1, late_boost=7 / 16, second_look=2, doubt=8, settled=7.75)
    choices = [None, Settings(soft_output="max-log"), narrow, eager, late, None, None]
    for settings, (row, column) in zip(
        choices, itertools.pairwise((*names, *names[:2])), strict=True
    ):
        structure = Structure(by_name(row), "product", by_name(column))
        new = FixedConfig.of(structure, replace(settings or Settings(), llr_bits=6))
        await bench.load(new)
        await bench.run(random_requests(3, of=new))
    await bench.finish()

    assert await bench.write("HOLD", 1)
    assert not await bench.write("ROW_H", 1 << capacity.syndrome_bits)
    for name in ("ROW_CODE", "COLUMN_SEARCH", "ROW_SOFT"):
        before = await bench.read(name)
        for field in (f for f in BY_NAME[name].fields if f.name in limits(design.codes)):
            low, high = limits(design.codes)[field.name]
            others = before & ~(2**field.width - 1 << field.low)
            for value in (x for x in (low - 1, high + 1) if 0 <= x < 2**field.width):
                assert not await bench.write(name, others | value << field.low), field.name
        assert await bench.read(name) == before


@cocotb.test(skip=not design.programmable)
async def every_length_and_every_size_of_search(dut):
    bench = await Bench.start(dut)
    codes = [by_name(f"spc-{n}-{n - 1}") for n in range(2, capacity.n + 1)]
    codes.append(codes[-1].with_info_positions(range(1, capacity.n)))
    configs = [FixedConfig.of(Structure(code), Settings(llr_bits=6)) for code in codes]
    kinds = [("bch-15-11", "sogrand"), ("bch-15-11", "max-log"), ("ebch-16-11", "sogrand")]
    for size, (name, rule) in itertools.product(range(1, capacity.ranks + 1), kinds):
        sizes = {"ranks": max(size, 2), "list_size": min(size, capacity.list_size)}
        settings = Settings(soft_output=rule, alpha=1, steps=min(2**size, capacity.steps), **sizes)
        configs.append(FixedConfig.of(Structure(by_name(name)), settings))
    for new in configs:
        await bench.load(new)
        await bench.run([Request(make_frame(new, "hopeless", rng), 0, 1, True, True)])
    await bench.finish()
