"""Test frames for the core, and what the model says must come back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.turbo import decode_fixed
from sogrand_model.types import Flags, Ints

from ..design import Design
from ..ports import beats
from ..ports.fields import CONTROL, STATUS, pack

KINDS = ("clean", "noisy", "hopeless", "zero", "saturated", "tied", "overdriven")


class Answer(NamedTuple):
    values: NDArray[Any]  # [beats, beat]
    keep: Flags
    status: int


@dataclass(frozen=True)
class Request:
    """A frame and its control word. `extra_beats` makes it too long, or if negative too short."""

    q: Ints
    tag: int = 0
    iterations: int = 0
    soft: bool = True
    info_only: bool = False
    extra_beats: int = 0

    @property
    def control(self) -> int:
        return pack(CONTROL, **{field.name: getattr(self, field.name) for field in CONTROL})

    def beats(self, design: Design, config: FixedConfig) -> NDArray[Any]:
        values = beats.llr_beats(design, config.structure, self.q)
        return np.resize(values, (max(len(values) + self.extra_beats, 1), design.beat))

    def answer(self, design: Design, config: FixedConfig) -> Answer:
        """By the readable model."""
        structure, top = config.structure, 2 ** (config.widths.llr_bits - 1)
        values = np.zeros(structure.n, f"<i{design.result_bytes}")
        status = {"bad_length": 1}
        if len(self.beats(design, config)) == len(beats.kept(design, structure)):
            q = np.clip(self.q, -top, top - 1)
            frame = decode_fixed(
                replace(config, iterations=self.iterations or config.iterations), q
            )
            values = beats.result_values(design, frame.bits, frame.app, self.soft)
            status = {"ok": frame.ok, "half_iterations": frame.half_iterations}
            if structure.kind == "block":
                status = {"ok": frame.ok, "confidence": _confidence(q, config) or 0}
        out = beats.result_beats(design, structure, values, self.info_only)
        return Answer(*out, pack(STATUS, tag=self.tag, **status))


def _confidence(q: Ints, config: FixedConfig) -> int | None:
    part, widths = config.components[0], config.widths
    return fixed.confidence(*fixed.accumulate(q, part, widths), part, widths)


def make_frame(config: FixedConfig, kind: str, rng: np.random.Generator) -> Ints:
    """Quantised LLRs of one of the `KINDS`. Overdriven ones are wider than the core keeps."""
    structure, top = config.structure, 2 ** (config.widths.llr_bits - 1)
    signs = 1.0 - 2 * structure.encode(rng.integers(0, 2, (1, structure.k), np.uint8))[0]
    if kind == "zero":
        return np.zeros(structure.n, np.int64)
    if kind in ("saturated", "tied"):
        wrong = rng.random(structure.n) < rng.choice([0.01, 0.03, 0.08])
        size = top - 1 if kind == "saturated" else rng.integers(1, min(top, 8))
        return np.where((signs < 0) ^ wrong, ~size, size).astype(np.int64)
    # Gaussian LLRs have a variance of twice their mean.
    ebn0 = 10 ** ({"clean": 7, "noisy": 3, "hopeless": -2, "overdriven": 3}[kind] / 10)
    mean = 4 * structure.k / structure.n * ebn0
    llr = signs * mean + rng.normal(0, np.sqrt(2 * mean), structure.n)
    if kind == "overdriven":
        widest = 127 if top <= 128 else 32767
        return np.clip(4 * llr / config.widths.step, ~widest, widest).astype(np.int64)
    return fixed.quantise(llr, config.widths)


def tour(config: FixedConfig, rng: np.random.Generator) -> Iterator[Request]:
    """Each kind of frame, each form of output, and a short and a long frame."""
    for tag, kind in enumerate(KINDS):
        limit = 0 if kind in ("clean", "noisy", "zero") else 2
        yield Request(make_frame(config, kind, rng), 37 * tag, limit)
    for extra, soft, info_only in ((-1, 1, 0), (0, 0, 0), (2, 1, 1), (0, 1, 1), (0, 0, 1)):
        q = make_frame(config, "noisy", rng)
        yield Request(q, int(rng.integers(256)), 3, bool(soft), bool(info_only), extra)
