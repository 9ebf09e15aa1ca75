"""SOGRAND decoding of product codes: a simulator, a bit-exact model and a hardware generator.

The names here are the whole public API; docs/python.md describes them. Each function matches a
command of `sogrand`, and takes its options as keywords: `llr_bits=5` for `--llr-bits 5`.
"""

from sogrand_model.errors import SograndError, SograndWarning

from .choosing import choose
from .coding import info, transmit
from .decoding import decode, decode_stream
from .encoding import encode, encode_stream
from .error_rates import bler, calibrate, reproduce
from .floors import floor
from .hardware import generate, sweep, synth
from .plotting import plot
from .results import Result

__all__ = [
    "Result",
    "SograndError",
    "SograndWarning",
    "bler",
    "calibrate",
    "choose",
    "decode",
    "decode_stream",
    "encode",
    "encode_stream",
    "floor",
    "generate",
    "info",
    "plot",
    "reproduce",
    "sweep",
    "synth",
    "transmit",
]
