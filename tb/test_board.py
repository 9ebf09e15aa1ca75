"""The board's design without a board: its host talks to the Verilated top, by a pseudo-terminal."""

import ctypes
import os
import re
import select
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from amaranth.back import rtlil
from scipy import stats

import sogrand
from examples.board import boards, connection, tester, twin
from examples.board.__main__ import main
from examples.board.design import MAGIC, PACKET_BYTES, WRITE, Design, Read, Write, packet
from examples.board.sweep import FIRST_BATCH, set_channel, start_batch
from sogrand_model import fixed
from sogrand_sim.decoders import verilator
from sogrand_sim.runs import run_file
from sogrand_support.tools import run_tool, run_yosys

from .cases import resolve

CLOCKS_A_BIT = 6
SMALL = Design("ebch-16-11", "compact")
STEP = 0.25


def verilated(design, folder):
    (folder / "top.il").write_text(rtlil.convert(tester.Tester(design, CLOCKS_A_BIT), name="top"))
    run_yosys("read_rtlil top.il\nproc -norom\nopt_clean\nwrite_verilog -noattr top.v", folder)
    command = [
        str(verilator.program()), "--cc", "--exe", "--build", "--prefix", "Vcore",
        "--top-module", "top", "-O3", "--no-timing", "-Wno-fatal", "-Wno-lint", "-Wno-style",
        "-CFLAGS", f"-fPIC -DCLOCKS_A_BIT={CLOCKS_A_BIT}", "-LDFLAGS", "-shared -Wl,-Bsymbolic",
        "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0", "-o", "board.so", "top.v", "board.cpp",
    ]  # fmt: skip
    (folder / "board.cpp").write_text(Path(__file__).with_name("board.cpp").read_text())
    run_tool("Verilator", command, folder, verilator.environment(folder))
    return ctypes.CDLL(str(folder / "obj_dir" / "board.so"))


class Simulated:
    """Takes the host's bytes, and gives the board's. Its time runs only while it is asked."""

    CLOCKS = 4000  # for each request, which is long enough for its reply

    def __init__(self, library):
        self.library = library
        self.clocks = 0
        library.power_up()

    def __call__(self, given):
        for byte in given:
            self.library.send_byte(byte)
        sent = ctypes.create_string_buffer(self.CLOCKS)
        self.clocks += self.CLOCKS
        count = self.library.run(self.CLOCKS, sent)
        return sent.raw[:count]


@contextmanager
def port_to(device):
    """The name of a pseudo-terminal, behind which `device` answers each request."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    closed = threading.Event()

    def serve():
        while not closed.is_set():
            if select.select([ours], [], [], 0.01)[0]:
                os.write(ours, device(os.read(ours, 64)))

    server = threading.Thread(target=serve)
    server.start()
    try:
        yield os.ttyname(theirs)
    finally:
        closed.set()
        server.join()
        os.close(ours)
        os.close(theirs)


def by_the_model(design, row):
    facts = design.facts["long_code"]
    states = twin.seeds(row.seed, row.ebn0_db, row.first_frame)
    payloads = twin.payloads(states, facts["k"], row.counts.frames)
    sent = sogrand.encode(payloads, design.code).reshape(len(payloads), -1)
    q = twin.received(states, twin.thresholds(row.ebn0_db, facts["k"] / facts["n"], STEP), sent)
    result = sogrand.decode((q + 0.5) * STEP, decoder="fixed", **design.arithmetic)
    wrong = (result.info.reshape(payloads.shape) != payloads).sum(axis=1)
    return {
        "block_errors": np.count_nonzero(wrong),
        "bit_errors": wrong.sum(),
        "undetected_errors": np.count_nonzero(wrong * result.ok),
        "half_iterations": result.half_iterations.sum(),
        "queries": result.queries.sum(),
    }


def pace(board, design):
    """The clocks and the half-iterations of a frame at 3 dB, once the core is full."""
    with port_to(board) as port, connection.Connection(port, design) as line:
        set_channel(line, resolve(design.arithmetic)[0], 3)
        start_batch(line, twin.seeds(0, 3, 0), 10**6)
        samples = []
        for _ in range(2):
            for _ in range(40):
                line.read(Read.FRAMES)
            samples.append([board.clocks, line.read(Read.FRAMES), line.read(Read.HALF_ITERATIONS)])
    clocks, frames, half_iterations = np.diff(samples, axis=0)[0]
    return clocks / frames, half_iterations / frames


def sweep(port, design, out, *more):
    return main(["sweep", "--port", port, "--code", design.code, "--out", str(out), *more])


@pytest.mark.signoff_only
def test_the_counts_equal_the_models_and_outlive_a_broken_line(tmp_path, capsys, report):
    design, points = Design(), "1.75,2"
    board = Simulated(verilated(design, tmp_path))
    out = tmp_path / "run.csv"
    asked = ["--ebn0", points, "--errors", "1000", "--frames", str(2 * FIRST_BATCH)]

    # The line garbles a reply once a batch is stored, and leaves half a request in the board.
    def flaky(given):
        return board(given[:3]) + b"\xa5noise!!" if out.stat().st_size else board(given)

    with port_to(flaky) as port:
        assert sweep(port, design, out, *asked) == 1
    assert "garbled" in (said := capsys.readouterr().err) and f"counts so far are in {out}" in said
    assert len(run_file.read(out)) == 1
    with port_to(board) as port:
        assert sweep(port, Design("ebch-8-4"), tmp_path / "other.csv", *asked) == 1
        assert f"has design {design.number:08x}" in capsys.readouterr().err
        assert sweep(port, design, out, *asked) == 0

    rows = run_file.read(out)
    assert [row.first_frame for row in rows] == [0, FIRST_BATCH] * 2
    for row in rows:
        expected = by_the_model(design, row)
        assert {name: getattr(row.counts, name) for name in expected} == expected
    errors = sum(row.counts.block_errors for row in rows)
    assert errors > 10
    sogrand.plot(out, tmp_path / "run.png")

    # Nothing but the decoder's own passes sets the pace.
    core = resolve(design.options)[2]
    clocks, half_iterations = pace(board, design)
    assert clocks < 1.1 * half_iterations * core.geometry.groups * core.timing.period
    report(
        "The board",
        code=design.code,
        frames=4 * FIRST_BATCH,
        errors=errors,
        differences=0,
        clocks_a_frame_at_3_dB=f"{clocks:.0f}",
    )


def test_the_host_takes_numbers_as_sogrand_does_and_sets_the_channel_once_a_point(tmp_path):
    answers = {Read.MAGIC: MAGIC, Read.DESIGN: SMALL.number}
    addresses = []

    def instant_board(request):
        addresses.append(address := request[1])
        if address == WRITE | Write.START:
            answers[Read.FRAMES] = int.from_bytes(request[2:6], "little")
        return packet(address, answers.get(address, 0))

    out = tmp_path / "run.csv"
    with port_to(instant_board) as port:
        assert (
            sweep(port, SMALL, out, "--ebn0", "-1:1:0", "--frames", "4e2", "--errors", "1e3") == 0
        )
    batches = [(row.ebn0_db, row.counts.frames) for row in run_file.read(out)]
    assert batches == [(ebn0_db, frames) for ebn0_db in (-1, 0) for frames in (100, 100, 200)]
    assert len(addresses) == 2 + 2 * 63 + len(batches) * 29  # the manual's round trips


def test_the_esp32s_boot_pin_is_high_on_every_revision():
    board = boards.BOARDS["ulx3s-85f"]
    files = (
        board.platform()
        .build(boards.Top(board, Design("spc-4-3", "compact")), do_build=False)
        .files
    )
    for pin in ("L2", "F1"):
        (number,) = re.findall(rf'LOCATE COMP "held_high_(\d)__io" SITE "{pin}"', files["top.lpf"])
        driver = re.search(rf"(?s)\nmodule .top.held_high{number}\n.*?\nend\n", files["top.il"])[0]
        assert re.findall(r"(?m)^connect .(oe?)\S* 1'(.)", driver) == [("o", "1"), ("oe", "1")]


@pytest.mark.parametrize(
    ("device", "said"),
    [
        (lambda request: b"", "no answer"),
        (lambda request: b"login: ", "garbled"),
        (lambda request: bytes(PACKET_BYTES), "garbled"),
        (lambda request: request, "not this tester"),
        (lambda request: packet(Read.DESIGN, 0), "garbled"),
    ],
)
def test_a_port_without_the_tester_gets_one_line(device, said, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.3 if said == "no answer" else 1)
    with port_to(device) as port:
        assert sweep(port, SMALL, tmp_path / "run.csv", "--ebn0", "2") == 1
    error = capsys.readouterr().err
    assert said in error and port in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["absent", "file"])
def test_a_port_that_is_none_gets_one_line(name, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert sweep(str(tmp_path / name), SMALL, tmp_path / "run.csv", "--ebn0", "2") == 1
    error = capsys.readouterr().err
    assert "cannot open" in error and error.count("\n") == 1


@pytest.mark.parametrize("ebn0_db", [-2, 0, 3, 6, 10])
def test_each_level_has_its_exact_chance_however_rare(ebn0_db):
    """The words that give a level are counted. The model's own quantiser says where levels lie."""
    rate = 676 / 1024
    ascending = twin.thresholds(ebn0_db, rate, STEP)
    bounds = np.array([0, *ascending.tolist(), 2**32])
    chances = np.diff(bounds) / 2**32
    for words in (bounds[:-1], bounds[1:] - 1):
        levels = twin.levels_of(words[chances > 0].astype(np.uint32), ascending)
        assert (levels == np.arange(-32, 32)[chances > 0]).all()

    sigma = (2 * rate * 10 ** (ebn0_db / 10)) ** -0.5  # of a sample whose signal is 1
    edges = np.array([-np.inf, *np.arange(-31, 32) * STEP, np.inf])
    exact = np.diff(stats.norm.cdf(edges * sigma**2 / 2, 1, sigma))
    assert np.abs(chances - exact).max() <= 2**-31
    to_five_sigma = exact > stats.norm.sf(5)
    assert np.abs(chances / exact - 1)[to_five_sigma].max() < 1e-3
    widths = resolve(SMALL.arithmetic)[0].widths
    for shift, lowest in ((1e-9, -31), (-1e-9, -32)):
        assert (fixed.quantise(edges[1:-1] + shift, widths) == lowest + np.arange(63)).all()


def test_the_noise_is_white_and_follows_those_chances(seed):
    ascending = twin.thresholds(3, 676 / 1024, STEP)
    noise = twin.noise(twin.seeds(seed, 3, 0), ascending, 200_000)
    expected = np.diff([0, *ascending.tolist(), 2**32]) / 2**32 * len(noise)
    counted = np.bincount(noise + 32, minlength=64)
    common = expected > 10
    assert (
        stats.chi2.sf(((counted - expected)[common] ** 2 / expected[common]).sum(), common.sum())
        > 1e-6
    )
    for lag in range(1, 40):
        assert abs(np.corrcoef(noise[lag:], noise[:-lag])[0, 1]) < 5.5 / len(noise) ** 0.5


def test_the_generator_gives_its_authors_first_words():
    words = twin.random_words(np.array([[1, 2, 3, 4]], np.uint32), 4).ravel()
    assert words.tolist() == [641, 1573767, 3222811527, 3517856514]


@pytest.mark.signoff_only
def test_the_bitstream_meets_its_clock(tmp_path, report):
    summary = boards.build("ulx3s-85f", Design(), tmp_path)
    assert (tmp_path / "ulx3s-85f.bit").stat().st_size > 10**5
    report("The board's bitstream", result=summary.partition(": ")[2])
