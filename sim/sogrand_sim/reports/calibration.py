"""Is the soft output honest? Predicted against observed error rates, for one component code."""

import itertools
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from sogrand_model.code import Code
from sogrand_model.config import FixedConfig, ListConfig
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Floats
from sogrand_support.storage import PathLike

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.list_tables import Rules, Work
from ..kernels.lists import list_words
from ..runs.counts import binomial_interval
from . import plots, published
from .results import Records

BATCH = 2000
MIN_ERRORS = 5  # a bin with fewer is not drawn
EDGES = {"block": 10 ** np.arange(-6, 0.1, 0.5), "bit": np.linspace(0, 1, 21)}
FLOAT, FIXED, PYNDIAH = (plots.COLOURS[name] for name in ("float", "fixed", "pyndiah"))
LOOKS = {  # of each estimate: its label, colour and style
    "block": {
        "sogrand": ("float: not in the list of 4", FLOAT, "--^"),
        "forney": ("Forney: not in the best 4 of 5", "#8B5A2B", "--^"),
        "float": ("float: decision wrong", FLOAT, "-o"),
        "fixed": ("fixed: decision wrong", FIXED, "-o"),
    },
    "bit": {
        "sogrand": ("float", FLOAT, "-o"),
        "pyndiah": ("pyndiah", PYNDIAH, "-o"),
        "fixed": ("fixed", FIXED, "-o"),
    },
}
Predictions = Iterator[tuple[str, Floats, Flags]]  # an estimate, its chances of error, the errors


def calibrate(
    link: Link, settings: Settings, level: str, ebn0_db: float, seed: int, words: float,
    seconds: float = np.inf, decoders: Sequence[Decoder] = (),
) -> dict[str, Records]:  # fmt: skip
    """For each estimate, its bins: the mean prediction, and the trials and errors there.

    The estimates are those of `decoders`, or else the paper's and the hardware's.
    """
    edges, totals = EDGES[level], dict[str, NDArray[Any]]()
    predict = _blocks if level == "block" else _bits
    end = np.inf
    for first in itertools.count(0, BATCH):
        _, sent, llr = link.frames(ebn0_db, seed, first, int(min(BATCH, words - first)))
        frames = sent, llr.astype(np.float64)
        named = ((each.name, *_predicted(each, level, *frames)) for each in decoders)
        for name, chance, wrong in (
            named if decoders else predict(link.structure, settings, *frames)
        ):
            bins = np.digitize(chance.ravel(), edges[1:-1])
            sums = [
                np.bincount(bins, w, len(edges) - 1) for w in (None, chance.ravel(), wrong.ravel())
            ]
            totals[name] = totals.get(name, 0) + np.array(sums)
        end = min(end, time.monotonic() + seconds)  # the first batch compiles
        if first + BATCH >= words or time.monotonic() > end:
            break
    return {name: _bins(*sums[:, sums[0] > 0]) for name, sums in totals.items()}


def _bins(trials: Floats, chances: Floats, errors: Floats) -> Records:
    low, high = np.array(
        [binomial_interval(int(e), int(t)) for e, t in zip(errors, trials, strict=True)]
    ).T
    columns = [chances / trials, errors / trials, low, high, trials.astype(int), errors.astype(int)]
    return np.rec.fromarrays(columns, names="predicted,observed,low,high,trials,errors")  # type: ignore[call-overload]


def _lists(code: Code, size: int, sent: Bits, llr: Floats) -> tuple[Floats, Floats, Flags]:
    """Each word's probability and the missed one, to a common factor, and which word was sent."""
    rules = Rules.of(code, ListConfig(size, threshold=0.0))
    flips, costs = np.zeros((len(llr), size, code.n), np.bool_), np.full((len(llr), size), np.inf)
    missed = np.zeros(len(llr))
    list_words(rules, Work.of(rules), llr, flips, costs, missed)
    least = np.minimum(costs.min(axis=1), missed)
    p, missed = np.exp(least[:, None] - costs), np.exp(least - missed)
    return p, missed, (flips == ((llr < 0) ^ sent)[:, None]).all(axis=2) & (p > 0)


def _hardware(structure: Structure) -> list[str]:
    try:
        FixedConfig.of(structure)
    except SograndError as error:
        warnings.warn(f"fixed is left out: {error}", SograndWarning, stacklevel=2)
        return []
    return ["fixed"]


def _blocks(structure: Structure, settings: Settings, sent: Bits, llr: Floats) -> Predictions:
    size = ListConfig.of(settings).list_size
    p, missed, right = _lists(structure.code, size, sent, llr)
    yield "sogrand", missed / (p.sum(axis=1) + missed), right.sum(axis=1) == 0
    # Forney's estimate sees nothing outside its list, so it needs one more word than it keeps.
    p, _, right = _lists(structure.code, size + 1, sent, llr)
    right[np.arange(len(p)), p.argmin(axis=1)] = False
    yield "forney", p.min(axis=1) / np.maximum(p.sum(axis=1), 1e-300), right.sum(axis=1) == 0
    for name in ("float", *_hardware(structure)):
        yield name, *_predicted(Decoder(name, structure, settings), "block", sent, llr)


def _bits(structure: Structure, settings: Settings, sent: Bits, llr: Floats) -> Predictions:
    for name in ("float", "pyndiah", *_hardware(structure)):
        label = "sogrand" if name == "float" else name
        yield label, *_predicted(Decoder(name, structure, settings), "bit", sent, llr)


def _predicted(decoder: Decoder, level: str, sent: Bits, llr: Floats) -> tuple[Floats, Flags]:
    """For a bit, it is the chance that the channel's decision is wrong, as the paper plots it."""
    out = decoder(llr)
    if level == "block":
        return 1 - out.p_correct, (out.bits != sent).any(axis=1)
    app = decoder.llrs(out.app)
    return expit(np.where(llr < 0, app, -app)), (llr < 0) != sent


def plot_calibration(
    panels: Sequence[tuple[Code, dict[str, Records]]], level: str, ebn0_db: float, path: PathLike,
    figure_number: int | None = None,
) -> None:  # fmt: skip
    figure, axes = plots.new_figure(len(panels))
    for panel, (code, estimates) in zip(axes, panels, strict=True):
        span = (1e-5, 1) if level == "block" else (0, 1)
        panel.plot(span, span, color="black", linewidth=0.8, label="honest")
        styles = itertools.cycle(plots.STYLES)
        for name, bins in estimates.items():
            usual = plots.visible(name), plots.colour_of(name), next(styles)
            label, colour, style = LOOKS[level].get(name, usual)
            bins = bins[bins.errors >= MIN_ERRORS]
            bars = [bins.observed - bins.low, bins.high - bins.observed]
            look = {"fmt": style, "markersize": 3, "color": colour, "label": label}
            panel.errorbar(bins.predicted, bins.observed, bars, **look)
            if points := published.calibration(figure_number or 0, code.n, code.k, name):
                theirs = f"{label.partition(':')[0]}: paper, figure {figure_number}"
                plots.draw_published(panel, points, colour, theirs)
        scale = "log" if level == "block" else "linear"
        panel.set(xscale=scale, yscale=scale, xlim=span, ylim=span)
        panel.set(xlabel=f"predicted {level} error rate", ylabel="observed")
        panel.set_title(f"{code.name} at {ebn0_db:g} dB", fontsize="medium", parse_math=False)
    plots.legend(axes[0])
    plots.save(figure, path)
