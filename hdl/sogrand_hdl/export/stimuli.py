"""These are test frames for the core, and what the model says must come back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.turbo import decode_fixed
from sogrand_model.types import Ints

from ..design import Design
from ..fields import CONTROL, STATUS, pack
from ..ports.beats import Beats
from ..ports.style import port_style

KINDS = ("clean", "noisy", "hopeless", "zero", "saturated", "tied", "overdriven")


class Answer(NamedTuple):
    results: Beats
    status: int
    corrected: int


@dataclass(frozen=True)
class Request:
    """A request is a frame and its control word.

    `extra_beats` makes it too long, or if negative too short.
    """

    q: Ints
    tag: int = 0
    iterations: int = 0
    soft: bool = True
    info_only: bool = False
    extra_beats: int = 0
    extra_bytes: int = 0  # the same, where the LLRs have TKEEP
    empty_beats: int = 0  # at its end, which leave its length alone
    mode: int = 0

    @property
    def control(self) -> int:
        return pack(CONTROL, **{field.name: getattr(self, field.name) for field in CONTROL})

    def _given(self, design: Design, config: FixedConfig) -> Ints:
        q = self.q.copy()
        seen = design.frame.as_seen(config.structure)
        q[np.union1d(seen.known, seen.unsent)] = -7  # which would show, if the decoder used them
        return q

    def llrs(self, design: Design, config: FixedConfig) -> Beats:
        data, keep = port_style(design).llr_beats(config.structure, self._given(design, config))
        size = max(len(keep) + self.extra_beats, 1) * keep.shape[1]
        count = max(size - (~keep).sum() + self.extra_bytes, 1)
        shape = (-(-count // keep.shape[1]) + self.empty_beats, keep.shape[1])
        return Beats(np.resize(data, shape), np.arange(math.prod(shape)).reshape(shape) < count)

    def answer(self, design: Design, config: FixedConfig, stop: int | None = None) -> Answer:
        """Returns what the readable model says must come back, if the core lets the frame run for
        no more than `stop` half-iterations."""
        structure = config.structure
        top = 2 ** (config.widths.llr_bits - 1)
        bits = np.zeros(structure.n, np.uint8)
        app = np.zeros(structure.n, np.int64)
        status = {"bad_length": 1}
        corrected = 0
        usual = replace(self, extra_beats=0, extra_bytes=0)
        if self.llrs(design, config).keep.sum() == usual.llrs(design, config).keep.sum():
            q = np.clip(self.q, -top, top - 1)
            limited = replace(config, iterations=self.iterations or config.iterations)
            frame = decode_fixed(limited, q)
            cut_short = stop is not None and stop < frame.half_iterations
            bits, app, ok, halves, *_ = decode_fixed(limited, q, stop) if cut_short else frame
            status = {"ok": ok, "half_iterations": halves, "cut_short": cut_short}
            if not structure.iterative:
                sure = fixed.opinion(q, config.components[0], config.widths).confidence
                status = {"ok": ok, "confidence": sure or 0}
            status["bad_crc"] = not structure.passes_crc(bits[None]).all()
            sent = design.frame.as_seen(structure).sent
            corrected = int((bits != (self._given(design, config) < 0))[sent].sum())
        results = port_style(design).result_beats(structure, bits, app, self.soft, self.info_only)
        return Answer(results, pack(STATUS, tag=self.tag, mode=self.mode, **status), corrected)


def make_frame(config: FixedConfig, kind: str, rng: np.random.Generator) -> Ints:
    """Returns quantised LLRs of one of the `KINDS`.

    Overdriven ones are wider than the core keeps.
    """
    structure = config.structure
    surest = 2 ** (config.widths.llr_bits - 1) - 1
    return structure.spread(_received(config, kind, rng)[structure.sent], surest)


def _received(config: FixedConfig, kind: str, rng: np.random.Generator) -> Ints:
    structure = config.structure
    top = 2 ** (config.widths.llr_bits - 1)
    signs = 1.0 - 2 * structure.encode(rng.integers(0, 2, (1, structure.k), np.uint8))[0]
    if kind == "zero":
        return np.zeros(structure.n, np.int64)
    if kind in ("saturated", "tied"):
        wrong = rng.random(structure.n) < rng.choice([0.01, 0.03, 0.08])
        size = top - 1 if kind == "saturated" else rng.integers(1, min(top, 8))
        return np.where((signs < 0) ^ wrong, ~size, size).astype(np.int64)
    # Gaussian LLRs have a variance of twice their mean.
    rate = structure.k / structure.n
    db = {"clean": 7, "noisy": 3, "hopeless": -2, "overdriven": 3}[kind] + 6 * max(rate - 0.7, 0)
    mean = 4 * rate * 10 ** (db / 10)
    llr = signs * mean + rng.normal(0, np.sqrt(2 * mean), structure.n)
    if kind == "overdriven":
        widest = 127 if top <= 128 else 32767
        return np.clip(4 * llr / config.widths.step, ~widest, widest).astype(np.int64)
    return fixed.quantise(llr, config.widths)


def tour(config: FixedConfig, rng: np.random.Generator) -> Iterator[Request]:
    """Yields each kind of frame, each form of output, and a short and a long frame."""
    for tag, kind in enumerate(KINDS):
        limit = 0 if kind in ("clean", "noisy", "zero") else 2
        yield Request(make_frame(config, kind, rng), 37 * tag, limit)
    for extra, soft, info_only in ((-1, 1, 0), (0, 0, 0), (2, 1, 1), (0, 1, 1), (0, 0, 1)):
        q = make_frame(config, "noisy", rng)
        yield Request(q, int(rng.integers(256)), 3, bool(soft), bool(info_only), extra)
