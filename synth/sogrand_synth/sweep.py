"""Loss against area, for choosing word widths, steps and α."""

import csv
import io
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.hardware import Hardware
from sogrand_model.errors import SograndError
from sogrand_model.settings import Settings
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.reports import plots
from sogrand_sim.runs.curves import Curve
from sogrand_sim.runs.montecarlo import Point
from sogrand_sim.runs.pools import Pool
from sogrand_sim.runs.run import Budget, simulate
from sogrand_sim.runs.run_file import RunFile
from sogrand_support.progress import Stages
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import PathLike
from sogrand_support.tables import table

from . import fpga

MAX_DESIGNS = 200
SLOPE_DB = 0.25  # the float decoder is also run this much lower, to turn a BLER into dB


class Trial(NamedTuple):
    settings: str
    loss_db: float  # against float at its defaults, on the same frames
    luts: int  # ECP5, before placement
    brams: int
    clocks_per_job: int
    bler: float
    block_errors: int
    frames: int


def sweep(
    link: Link, base: Settings, hardware: Hardware, vary: Mapping[str, Sequence[float]],
    ebn0_db: float, seed: int, errors: int | None, pool: Pool, progress: bool,
) -> list[Trial]:  # fmt: skip
    """Every combination of the values in `vary`."""
    if not 1 <= (count := math.prod(map(len, vary.values()))) <= MAX_DESIGNS:
        raise SograndError(f"a sweep takes 1 to {MAX_DESIGNS} combinations, not {count}")
    structure, choices = (
        link.structure,
        [dict(zip(vary, x, strict=True)) for x in itertools.product(*vary.values())],
    )
    decoders = [Decoder("fixed", structure, replace(base, **choice)) for choice in choices]  # type: ignore[arg-type]
    designs = [Design.of(decoder.config, hardware) for decoder in decoders]

    def run(decoder: Decoder, ebn0: float, budget: Budget) -> Curve:
        return simulate([Point(link, decoder, ebn0, seed)], budget, RunFile(), pool)[0]

    trials = []
    with Stages(progress) as stage, scratch_folder() as folder:
        stage("running float")
        floating = Decoder("float", structure, Settings(iterations=base.iterations))
        lower, reference = (run(floating, x, Budget(errors)) for x in (ebn0_db - SLOPE_DB, ebn0_db))
        at = reference.points[ebn0_db]
        slope = math.log(lower.points[ebn0_db - SLOPE_DB].bler / at.bler) / SLOPE_DB
        if slope < 0.2:
            raise SograndError(
                f"float's BLER of {at.bler:.2g} is not falling at {ebn0_db:g} dB: raise --ebn0"
            )
        for choice, decoder, design in zip(choices, decoders, designs, strict=True):
            label = (
                ", ".join(
                    f"{setting} {value}".removesuffix(".0") for setting, value in choice.items()
                )
                or "defaults"
            )
            stage(f"running and synthesising {label}")
            point = run(decoder, ebn0_db, Budget(frames=at.frames)).points[ebn0_db]
            Path(folder, "core.v").write_text(core_verilog(design))
            area = fpga.total_area(folder, design.name, "ecp5")
            loss = math.log(point.bler / at.bler) / slope if point.block_errors else math.nan
            sizes = (area["luts"], area["brams"], design.timing.period)
            trials.append(
                Trial(label, round(loss, 4), *sizes, point.bler, point.block_errors, point.frames)
            )
    return trials


def summary(trials: Sequence[Trial]) -> str:
    header = (
        "settings",
        "loss, dB",
        "LUT4",
        "block RAMs",
        "clocks a job",
        "BLER",
        "errors",
        "frames",
    )
    forms = ("", "+.3f", ",", ",", ",", ".2e", ",", ",")
    return table(header, [list(map(format, trial, forms)) for trial in trials])


def to_csv(trials: Sequence[Trial]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Trial._fields, *trials])
    return text.getvalue()


def plot_sweep(trials: Sequence[Trial], path: PathLike) -> None:
    figure, (panel,) = plots.new_figure(1)
    panel.plot(
        [t.luts for t in trials], [t.loss_db for t in trials], "o", color=plots.COLOURS["fixed"]
    )
    for trial in trials:
        place = (trial.luts, trial.loss_db)
        panel.annotate(
            trial.settings, place, (4, 4), textcoords="offset points", fontsize="x-small"
        )
    panel.margins(0.2)
    panel.set(xlabel="ECP5 LUT4, not routed", ylabel="loss against float, dB")
    plots.save(figure, path)
