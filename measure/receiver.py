"""The receiver's loss, its bursts, slips and turns, and the shipped modes: part of `make results`.

`ok` is the hardware's here, and the samples are its 8-bit ones.
"""

import itertools
import json
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sogrand
from sogrand.options import FIXED, LINK, MODE, Options, channel_options
from sogrand_model.link.level import FULL_SCALE
from sogrand_model.link.marker import Marker
from sogrand_model.link.synchroniser import wrong_mass
from sogrand_model.types import Bits, Floats
from sogrand_sim.runs import framed, linked
from sogrand_support.storage import digest, write_text

from . import DATA, DOCS, hardware, link
from .provenance import Measurement, output_digest
from .setups import Chosen, points

CODE: dict[str, Any] = {"code": "ebch-32-26"}
FRAMING: dict[str, Any] = {"marker": "ccsds", "scrambler": "ccsds-8"}
MODES: dict[str, Any] = {"modes": DOCS.parent / hardware.MODES, **FRAMING}
MODULATIONS = ("bpsk", "qpsk")
LOSS_BLOCKS = {2.2: 50, 3.0: 1000}  # by Eb/N0, for a BLER of about 1e-2 and 1e-4
WORSE_DB = 0.1
BURSTS, BURST_DB = 2000, (3.0, 8.0)
MISHAPS, MISHAP_DB = 2000, 3.0
SLIPS = {"a slip of up to 8 symbols": 8, "a slip of up to 200": 200}
RTL_FRAMES, MIXED_FRAMES = 3000, 400
STURDIEST_DB, HEADERS = 1.8, 3 * 10**6  # where the first mode's BLER is about 1e-4
CURVE_FRAMES, CURVE_STEP_DB = 1024, 0.25


def _chosen(options: dict[str, Any]) -> Options:
    given = dict(options)
    return Options(given.pop("code", None), given, FIXED, LINK, MODE, channel_options())


def _deviation(options: dict[str, Any], ebn0_db: float) -> float:
    structure = _chosen(options).structure
    return float(np.sqrt(len(structure.sent) / (2 * structure.k) / 10 ** (ebn0_db / 10)))


def _levels(rng: np.random.Generator, count: int) -> Floats:
    return framed.LEAST_AMPLITUDE * 10 ** (rng.uniform(0, framed.LEVEL_RANGE_DB, (count, 1)) / 20)


def _in_bytes(values: Floats) -> Any:
    return np.rint(values).clip(-FULL_SCALE, FULL_SCALE).astype(np.int8)


def _heard(options: dict[str, Any], count: int, ebn0_db: float) -> tuple[Bits, Floats, Floats]:
    """Return payloads, their noisy frames of amplitude 1, and a level for each."""
    rng = np.random.default_rng(0)
    info = rng.integers(0, 2, (count, _chosen(options).structure.k), np.uint8)
    signal = 1.0 - 2 * sogrand.encode(info, **options).reshape(count, -1)
    return info, rng.normal(signal, _deviation(options, ebn0_db)), _levels(rng, count)


def _tally(options: dict[str, Any], info: Bits, values: Floats, modulation: str) -> dict[str, int]:
    iq = "qpsk" if modulation == "qpsk" else None
    out = sogrand.decode(_in_bytes(values), decoder="fixed", trust_input=True, iq=iq, **options)
    sent = {payload.tobytes() for payload in info}
    is_right = np.array([payload.tobytes() in sent for payload in out.info])
    counts = {"right": out.ok & is_right, "wrong": out.ok & ~is_right, "found": out.ok | ~out.ok}
    return {name: int(flags.sum()) for name, flags in counts.items()}


def _loss(ebn0_db: float) -> dict[str, Any]:
    frames = LOSS_BLOCKS[ebn0_db] * linked.BLOCK
    known = sogrand.bler(decoder="fixed", ebn0=[ebn0_db - WORSE_DB, ebn0_db], frames=frames, **CODE)
    worse, alike = known["fixed"].block_errors.tolist()
    row = {"ebn0_db": ebn0_db, "frames": frames, "known": alike, "worse": worse}
    for modulation in MODULATIONS:
        chosen = _chosen(CODE | FRAMING | {"modulation": modulation})
        (decoder,) = chosen.decoders("fixed")
        errors = lost = 0
        for first in range(0, frames, linked.BLOCK):
            block = range(first, first + linked.BLOCK)
            sent, _, out, counts = framed.decode(chosen.link, decoder, ebn0_db, 0, block)
            wrong = chosen.structure.message(out.bits ^ sent).any(axis=1)
            errors += int((wrong | counts["lost"]).sum())
            lost += int(counts["lost"].sum())
        row |= {modulation: errors, f"{modulation}_lost": lost}
    return row


def _bursts(ebn0_db: float, modulation: str) -> dict[str, Any]:
    """Each is one frame, in a phase of its own, after up to two frames' time of noise."""
    options, rng = CODE | FRAMING, np.random.default_rng(1)
    marker = Marker.of(FRAMING["marker"], modulation == "qpsk")
    info, frames, levels = _heard(options, BURSTS, ebn0_db)
    parts = []
    for frame, level in zip(frames, levels, strict=True):
        noise = rng.normal(0, _deviation(options, ebn0_db), 2 * rng.integers(1, len(frame)))
        parts.append(level * np.append(noise, marker.undo(int(rng.integers(marker.phases)), frame)))
    counts = _tally(options, info, np.concatenate(parts), modulation)
    return {"ebn0_db": ebn0_db, "modulation": modulation, "bursts": BURSTS} | counts


def _mishaps(kind: str, modulation: str, crc: int) -> dict[str, Any]:
    """An unbroken stream, with a mishap at a random place in every fifth frame."""
    options, rng = CODE | FRAMING | {"crc": crc}, np.random.default_rng(2)
    marker = Marker.of(FRAMING["marker"], modulation == "qpsk")
    symbol = 1 + marker.qpsk
    info, frames, levels = _heard(options, 5 * MISHAPS + 3, MISHAP_DB)
    span = frames.shape[1]
    places = (5 * np.arange(MISHAPS) + 3) * span + symbol * rng.integers(
        span // symbol, size=MISHAPS
    )
    parts = np.split((frames * levels).ravel(), places)
    phase = 0
    for number, part in enumerate(parts[1:], 1):
        if kind in SLIPS:
            slip = symbol * int(rng.integers(1, SLIPS[kind] + 1))
            parts[number] = part[slip:] if rng.random() < 1 / 2 else np.append(part[:slip], part)
        else:
            phase = (phase + int(rng.integers(1, marker.phases))) % marker.phases
            parts[number] = marker.undo(phase, part)
    counts = _tally(options, info, np.concatenate(parts), modulation)
    named = {"kind": kind, "modulation": modulation, "crc": crc}
    return named | {"mishaps": MISHAPS, "frames": len(info)} | counts


def _rated_link() -> dict[str, Any]:
    pace: dict[str, Any] = {"keep_up": True, "interval": link.RATED, "frames": RTL_FRAMES}
    (point,) = sogrand.bler(decoder="rtl", ebn0=link.RATED_DB, **CODE, **FRAMING, **pace)["rtl"]
    names = ("frames", "stalls", "cut_frames", "mismatches")
    return {"interval": link.RATED} | {name: int(point[name]) for name in names}


def measure_receiver() -> dict[str, Any]:
    cases = itertools.product((*SLIPS, "a turn"), MODULATIONS, (0, 16))
    return {
        "loss": list(map(_loss, LOSS_BLOCKS)),
        "bursts": list(itertools.starmap(_bursts, itertools.product(BURST_DB, MODULATIONS))),
        "mishaps": list(itertools.starmap(_mishaps, cases)),
        "rated_link": _rated_link(),
    }


def _curve(mode: int) -> dict[str, Any]:
    """From where most frames fail to where none does. Each frame's marker and header count."""
    chosen = _chosen(MODES | {"mode": mode})
    assert chosen.framing
    rows = []
    for ebn0_db in itertools.count(0, CURVE_STEP_DB):
        limits: dict[str, Any] = {"errors": 100, "frames": CURVE_FRAMES}
        (point,) = sogrand.bler(decoder="fixed", ebn0=ebn0_db, mode=mode, **limits, **MODES)[
            "fixed"
        ]
        rows.append([round(float(point.esn0_db), 3), int(point.block_errors), int(point.frames)])
        if not point.block_errors:
            break
    bits = chosen.structure.k / chosen.framing.spans[mode]
    return {"code": chosen.structure.name, "bits_per_symbol": round(bits, 4), "points": rows}


def _headers() -> dict[str, Any]:
    framing, rng = _chosen(MODES).framing, np.random.default_rng(3)
    assert framing
    headers, batch = framing.headers, 10**4
    wrong = 0
    for _ in range(HEADERS // batch):
        modes = rng.integers(len(headers), size=batch)
        heard = rng.normal(1.0 - 2 * headers[modes], _deviation(MODES, STURDIEST_DB))
        samples = _in_bytes(heard * _levels(rng, batch))
        wrong += int((wrong_mass(samples[:, None], headers).argmin(axis=1) != modes).sum())
    return {"bits": headers.shape[1], "ebn0_db": STURDIEST_DB, "headers": HEADERS, "wrong": wrong}


def _mixed_and_sorted() -> dict[str, int]:
    """The RTL's clocks for the same noisy frames, each at 3 dB, in two orders."""
    framing, rng = _chosen(MODES).framing, np.random.default_rng(4)
    assert framing
    count = MIXED_FRAMES // len(framing.modes)
    each = [_heard(MODES | {"mode": x}, count, 3.0) for x in range(len(framing.modes))]
    frames = [frame for _, heard, levels in each for frame in heard * levels]
    orders = {"sorted": frames, "mixed": [frames[i] for i in rng.permutation(len(frames))]}
    return {
        name: sogrand.decode(_in_bytes(np.concatenate(x)), decoder="rtl", **MODES).total_cycles or 0
        for name, x in orders.items()
    } | {"frames": len(frames)}


def measure_modes() -> dict[str, Any]:
    framing = _chosen(MODES).framing
    assert framing
    curves = list(map(_curve, range(len(framing.modes))))
    return {"curves": curves, "headers": _headers(), "clocks": _mixed_and_sorted()}


def _store(measure: Callable[[], dict[str, Any]], path: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=sogrand.SograndWarning):
        write_text(path, json.dumps(measure()) + "\n")


def _makers(report: str) -> dict[str, str]:
    """The Verilog holds the receiver's arithmetic and the decoder's."""
    frames = output_digest(points(Chosen(CODE), ["fixed"], 2.5)[0])
    sizes = (LOSS_BLOCKS, BURSTS, MISHAPS, SLIPS, HEADERS, MIXED_FRAMES, CURVE_FRAMES)
    verilog = hardware.makers(hardware.REPORTS[report])["verilog"]
    return {"verilog": verilog, "options": digest([repr(sizes), frames])}


STORED = {"receiver": DATA / "receiver.json", "modes": DATA / "modes.json"}


def measurements() -> list[Measurement]:
    each = {"receiver": measure_receiver, "modes": measure_modes}
    return [
        Measurement(STORED[name], partial(_makers, name), partial(_store, measure, STORED[name]))
        for name, measure in each.items()
    ]
