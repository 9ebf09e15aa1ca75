"""A message may end in a CRC, which `encode` adds and `decode` checks."""

import binascii

import numpy as np
import pytest
from amaranth.lib.crc import catalog
from amaranth.sim import Simulator

import sogrand
from measure import DOCS
from sogrand.components import Encoder
from sogrand_model.crc import CRCS
from sogrand_sim.runs import run_file

CODES = [
    {"code": "ebch-16-11"},
    {"code": "bch-15-11", "column_code": "spc-6-5", "skip_bits": 3, "zero_bits": 2, "puncture": 2},
    {"code": "ebch-16-11", "structure": "gldpc", "shuffle": 1},
    {"code": "ebch-64-57", "structure": "block"},
]
pytestmark = pytest.mark.filterwarnings("ignore:.*4 x 4 grids")


def number(bits):
    return int("".join(map(str, bits)), 2)


def test_the_check_values_are_the_catalogues():
    digits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    assert number(CRCS[16].of(digits)[0]) == 0x29B1 == binascii.crc_hqx(b"123456789", 0xFFFF)
    assert number(CRCS[32].of(digits)[0]) == 0x0376E6E7


@pytest.mark.parametrize(("crc", "name", "check"), [
    (16, "CRC-16/MCRF4XX", 0x6F91),
    (32, "CRC-32/JAMCRC", 0x340BC6D9),
])  # fmt: skip
def test_on_the_bytes_of_packed_ports_it_is_what_the_manual_calls_it(crc, name, check):
    """The encoder's own gates take the bytes. Each row of the frame then starts with one."""
    digits = b"123456789"
    assert getattr(catalog, name.replace("-", "").replace("/", "_"))(8).compute(digits) == check
    manual = (DOCS / "integration.md").read_text(encoding="utf-8")
    assert name in manual and f"0x{check:X}" in manual

    rows = len(digits) + crc // 8  # each of which is a byte and its parity
    encoder = Encoder("spc-9-8", column_code=f"spc-{rows + 1}-{rows}", crc=crc, packed=True)
    sent = []

    async def bench(context):
        waiting = list(digits)
        context.set(encoder.code.ready, 1)
        for _ in range(200):
            context.set(encoder.info.valid, bool(waiting))
            context.set(encoder.info.payload.data, waiting[0] if waiting else 0)
            context.set(encoder.info.payload.last, len(waiting) == 1)
            if context.get(encoder.info.ready):
                del waiting[:1]
            if context.get(encoder.code.valid):
                sent.append(context.get(encoder.code.payload.data))
            await context.tick()

    simulator = Simulator(encoder)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    frame = np.unpackbits(np.array(sent, np.uint8), bitorder="little")[: 9 * rows].reshape(rows, 9)
    message = np.packbits(frame[:, :8], bitorder="little").tobytes()
    assert message == digits + check.to_bytes(crc // 8, "little")


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize(("crc", "algorithm"), [(16, "CRC16_IBM_3740"), (32, "CRC32_MPEG_2")])
def test_it_is_the_last_bits_of_the_message_and_is_taken_off_again(code, crc, algorithm):
    k = sogrand.info(**{"structure": "product"} | code, crc=crc).get("long_code", {"k": 57 - crc})
    payloads = np.random.default_rng(0).integers(0, 2, (3, k["k"]), np.uint8)
    llrs = 6.0 - 12 * sogrand.encode(payloads, crc=crc, **code)
    messages = sogrand.decode(llrs, **code).info.reshape(3, -1)
    for payload, message in zip(payloads, messages, strict=True):
        assert (message[:-crc] == payload).all()
        assert number(message[-crc:]) == getattr(catalog, algorithm)(1).compute(payload.tolist())
    for decoder in ("float", "fixed"):
        result = sogrand.decode(llrs, decoder=decoder, crc=crc, **code)
        assert result.ok.all() and np.array_equal(result.info, payloads)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("decoder", ["float", "fixed", "unquantised", "pyndiah"])
def test_another_codeword_the_wrong_sign_and_silence_are_not_ok(decoder):
    payloads, words, llrs = sogrand.transmit("ebch-16-11", 6, 4, crc=16)
    other = words[1] ^ sogrand.encode(np.eye(1, 121, 40, np.uint8), "ebch-16-11")[0]
    llrs[1:] = 6.0 - 12 * other, -llrs[2], 0 * llrs[3]
    assert sogrand.decode(llrs[:3], "ebch-16-11", decoder).ok.all()
    result = sogrand.decode(llrs, "ebch-16-11", decoder, crc=16)
    assert result.ok.tolist() == [True, False, False, False]
    assert (result.info[0] == payloads[0]).all()


def test_a_g_that_is_not_systematic_carries_it_too():
    generator = np.triu(np.ones((7, 7), np.uint8)) @ np.hstack([np.eye(7), np.ones((7, 1))]) % 2
    options = {"code": generator.astype(np.uint8), "generator": True, "crc": 16}
    payloads = np.random.default_rng(0).integers(0, 2, (4, 33), np.uint8)
    result = sogrand.decode(6.0 - 12 * sogrand.encode(payloads, **options), **options)
    assert result.ok.all() and (result.info == payloads).all()


def test_bler_counts_it_in_the_rate_and_shows_the_errors_that_pass(cli):
    run = "bler --code ebch-8-4 --column-code ebch-16-11 --decoder fixed --ebn0 2 --frames 2000"
    assert "undetected" in cli(f"{run} --out plain.csv")
    assert "with CRC-16: n = 128, k = 28" in cli(f"{run} --crc 16 --out crc.csv")
    plain, checked = (run_file.read(f"{name}.csv") for name in ("plain", "crc"))
    assert sum(row.counts.undetected_errors for row in plain) > 10
    assert sum(row.counts.undetected_errors for row in checked) == 0
    errors = [sum(row.counts.block_errors for row in rows) for rows in (plain, checked)]
    assert errors[1] > 3 * errors[0]
    assert "another code" in cli.fails(f"{run} --crc 16 --out plain.csv")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("info --code ebch-8-4 --crc 16", "16 bits is too short for a CRC of 16"),
        ("info --code ebch-16-11 --crc 8", "16 or 32, not 8"),
        ("generate --code ebch-16-11 --crc 16 --out ip", "add --packed"),
        ("bler --code ebch-16-11 --crc 16 --decoder rtl --ebn0 2", "add --packed"),
        ("generate --code ebch-16-11 --crc 16 --packed --programmable --out ip", "one length"),
        (
            "generate --code ebch-16-11 --crc 16 --packed --info-positions 1,0,2-10 --out ip",
            "order",
        ),
        ("floor --code ebch-16-11 --crc 16 --ebn0 4", "leave it out"),
    ],
)
def test_refusals(line, said, cli):
    assert said in cli.fails(line)
