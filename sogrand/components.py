"""The hardware as Amaranth components. They take the options of `generate`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_hdl.components import (
    DecoderComponent,
    EncoderComponent,
    ReceiverComponent,
    TransmitterComponent,
)
from sogrand_hdl.core import shortest_interval
from sogrand_hdl.design import Design
from sogrand_hdl.link import words
from sogrand_hdl.link.receiver import trailing_samples
from sogrand_hdl.ports.register_map import REGISTERS, setup_writes
from sogrand_model import fixed
from sogrand_model.errors import SograndError
from sogrand_model.link.framing import Framing

from .argument_types import check_arguments
from .hardware import hardware_options
from .options import FIXED, HARDWARE, MODE, NAME, RECEIVER, Options
from .readers.arrays import numbers

__all__ = ["Decoder", "Encoder", "Receiver", "Transmitter"]


class Decoder(DecoderComponent):
    """This is the core that `generate` would write. docs/integration.md describes its ports."""

    def __init__(self, code: Any = None, **options: Any) -> None:
        chosen = hardware_options(code, options, NAME)
        config = chosen.config
        design = Design.of(config, chosen.hardware)
        self._widths = config.widths
        self.n = len(config.structure.sent)
        self.k = config.structure.k
        self.beat = design.beat
        self.llr_bits = config.widths.llr_bits
        self.llr_step = config.widths.step
        self.shortest_interval = shortest_interval(design, config)
        self.offsets = {register.name: register.offset for register in REGISTERS}
        self.writes = setup_writes(design, config)  # that give a programmable core this code
        super().__init__(design)

    def quantise(self, llrs: Any) -> NDArray[np.int64]:
        """Return real LLRs as the integers that the `llrs` stream takes."""
        values = numbers(llrs, "llrs")
        if np.iscomplexobj(values):
            raise SograndError("llrs holds complex numbers, not real LLRs")
        if (nans := np.flatnonzero(np.isnan(values))).size:
            raise SograndError(f"llrs holds a NaN, at flat index {nans[0]}: an erasure is 0")
        return fixed.quantise(values.astype(np.float64), self._widths)


class Encoder(EncoderComponent):
    """This is the encoder that streams, or with `parallel` the one that takes a frame a beat."""

    def __init__(self, code: Any = None, *, parallel: bool = False, **options: Any) -> None:
        check_arguments(Encoder.__init__, locals())
        chosen = Options(code, options, FIXED, HARDWARE, NAME, RECEIVER, MODE)
        chosen.one_mode()
        structure = chosen.structure
        self.n = len(structure.sent)
        self.k = structure.k
        design = Design.of(chosen.config, chosen.hardware)
        super().__init__(design, structure, bool(parallel))


def _link(code: Any, options: dict[str, Any]) -> tuple[Options, Framing]:
    chosen = hardware_options(code, options, NAME)
    if not (chosen.framing and chosen.framing.marker):
        raise SograndError("a transmitter or a receiver needs a marker, such as ccsds")
    return chosen, chosen.framing


class Transmitter(TransmitterComponent):
    """This is the transmitter that `generate` would write. docs/link.md describes its ports."""

    def __init__(self, code: Any = None, **options: Any) -> None:
        _, framing = _link(code, options)
        self.ks = [mode.k for mode in framing.modes]
        self.spans = framing.spans
        super().__init__(framing)


class Receiver(ReceiverComponent):
    """This is the receiver that `generate` would write. docs/link.md describes its ports."""

    def __init__(self, code: Any = None, **options: Any) -> None:
        chosen, framing = _link(code, options)
        design = Design.of(chosen.config, chosen.hardware)
        super().__init__(design, chosen.hardware)
        self.ks = [mode.k for mode in framing.modes]
        self.beat = design.beat
        self.trailing_samples = trailing_samples(self._receiver.sizes)
        self.offsets = {each.name: each.offset for each in (*REGISTERS, *words.REGISTERS)}
