"""The host's side of the serial port."""

import os
from typing import Self

import serial

from sogrand import SograndError

from .design import BAUD, MAGIC, PACKET_BYTES, WRITE, Design, Read, packet

PATIENCE = 2.0  # seconds, for a reply


class Connection:
    """This is an open port, at whose other end is the tester for this design."""

    def __init__(self, port: str, design: Design) -> None:
        self.port = port
        number = design.number
        try:
            self.serial = serial.Serial(
                port, BAUD, timeout=PATIENCE, write_timeout=PATIENCE, exclusive=True
            )
        except (OSError, ValueError) as error:
            cause = os.strerror(code) if (code := getattr(error, "errno", None)) else str(error)
            raise SograndError(f"cannot open {port} as a serial port: {cause}") from None
        try:
            if self.read(Read.MAGIC) != MAGIC:
                raise SograndError(f"the device on {port} is not this tester")
            if (found := self.read(Read.DESIGN)) != number:
                raise SograndError(
                    f"the board on {port} has design {found:08x}, and {design.code} is now "
                    f"{number:08x}: give the --code that it was built for, or build it again"
                )
        except BaseException:
            self.serial.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.serial.close()

    def read(self, address: int) -> int:
        return self._exchange(address, 0)

    def write(self, address: int, word: int) -> None:
        self._exchange(address | WRITE, word)

    def _exchange(self, address: int, word: int) -> int:
        # Bits that a read ignores, so that a port which only echoes is not taken for a board.
        request = packet(address, word if address & WRITE else 0xFFFFFFFF)
        try:
            self.serial.write(request)
            reply = self.serial.read(PACKET_BYTES)
        except OSError as error:
            raise SograndError(f"{self.port} was lost: {error}") from None
        if not reply:
            raise SograndError(
                f"{self.port} gave no answer in {PATIENCE:g} s: check that the board has power, "
                "and that the bitstream is loaded"
            )
        answer = int.from_bytes(reply[2:6], "little")
        if reply != packet(address, answer):
            raise SograndError(f"{self.port} gave a garbled answer, {reply.hex(' ')}")
        return answer
