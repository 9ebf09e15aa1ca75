"""What the gateware and its host must agree on: the core, the registers and the packets."""

import json
import zlib
from enum import IntEnum
from typing import Any, NamedTuple

from amaranth.lib.crc.catalog import CRC16_IBM_3740

import sogrand

BAUD = 115_200
BEAT = 4  # LLRs a clock, which outruns a `balanced` decoder
LLR_BITS = 6
MAGIC = 0x42474F53  # "SOGB"
VERSION = 1  # of the registers and the noise

# A packet is SYNC, an address, a word and a CRC of those. Each request gets one in reply.
SYNC = 0xA5
WRITE = 0x80  # in the address
BODY_BYTES = 6
PACKET_BYTES = BODY_BYTES + 2
PACKET_CRC = CRC16_IBM_3740(data_width=8 * BODY_BYTES)

STATE_WORDS = 4  # of a generator of random numbers
GENERATORS = BEAT + 1  # one for each lane of the channel, and the last for the payloads


class Write(IntEnum):
    THRESHOLDS = 0x00  # node i of the channel's tree, from 1
    SEEDS = 0x40  # the generators' states
    STOP = 0x60  # drop every frame, and zero the counts. Nothing moves until `START`
    START = 0x61  # send this many frames


class Read(IntEnum):
    MAGIC = 0
    DESIGN = 1
    FRAMES = 2  # the other counts have these in them
    BLOCK_ERRORS = 3
    BIT_ERRORS = 4
    UNDETECTED_ERRORS = 5
    HALF_ITERATIONS = 6


class Design(NamedTuple):
    """A design is the code and the size of its decoder."""

    code: str = "ebch-32-26"
    profile: str = "balanced"

    @property
    def arithmetic(self) -> dict[str, Any]:
        """These are the options of `sogrand.decode` that make `fixed` equal the board."""
        return {"code": self.code, "llr_bits": LLR_BITS}

    @property
    def options(self) -> dict[str, Any]:
        return self.arithmetic | {"profile": self.profile, "packed": True, "beat": BEAT}

    @property
    def facts(self) -> dict[str, Any]:
        facts = sogrand.info(structure="product", **self.arithmetic)
        if facts["hardware_refusal"]:
            raise sogrand.SograndError(facts["hardware_refusal"])
        if (n := facts["long_code"]["n"]) % 8:
            raise sogrand.SograndError(f"the tester sends whole bytes, not frames of {n} bits")
        return facts

    @property
    def number(self) -> int:
        """It stands for all that decides the counts."""
        facts = self.facts
        told = [VERSION, facts["long_code"], facts["hardware"]]
        return zlib.crc32(json.dumps(told, sort_keys=True).encode())


def packet(address: int, word: int) -> bytes:
    body = bytes([SYNC, address]) + word.to_bytes(4, "little")
    return body + int(PACKET_CRC.compute([int.from_bytes(body, "little")])).to_bytes(2, "little")
