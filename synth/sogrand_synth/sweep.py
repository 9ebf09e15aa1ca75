"""Loss against area, for choosing word widths, steps and α."""

import csv
import io
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sogrand_hdl.capacity import Capacity
from sogrand_hdl.codes import BuiltInCodes
from sogrand_hdl.component.decoder import ComponentDecoder
from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import core_verilog, to_verilog
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.lane_map import LaneMap
from sogrand_hdl.logic import record
from sogrand_hdl.ofec.core import OfecCore
from sogrand_hdl.ofec.design import OfecDesign, design_of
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
STEEP_SLOPE_DB, STEEP_LENGTH = 0.05, 64  # the same, for a stream with a longer component than this
FRAMES_PER_ERROR = (
    10  # the most for a stream, whose errors stop so suddenly that none may ever come
)


class Trial(NamedTuple):
    settings: str
    loss_db: float  # against float at its defaults, on the same frames
    luts: int  # ECP5, before placement
    brams: int
    clocks_per_job: int
    bler: float
    block_errors: int
    frames: int
    ber: float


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
    designs = [_design(decoder, hardware) for decoder in decoders]
    # A stream's frames fail together, and are long, so its loss is read from the BER.
    metric = "ber" if structure.endless else "bler"
    is_steep = structure.endless and structure.code.n > STEEP_LENGTH
    lowered = STEEP_SLOPE_DB if is_steep else SLOPE_DB
    budget = Budget(errors, FRAMES_PER_ERROR * errors if structure.endless and errors else None)

    def run(decoder: Decoder, ebn0: float, budget: Budget) -> Curve:
        return simulate([Point(link, decoder, ebn0, seed)], budget, RunFile(), pool)[0]

    trials = []
    with Stages(progress) as stage, scratch_folder() as folder:
        stage("running float")
        floating = Decoder(
            "float",
            structure,
            Settings(iterations=base.iterations, hard_iterations=base.hard_iterations),
        )
        lower, reference = (run(floating, x, budget) for x in (ebn0_db - lowered, ebn0_db))
        (above,), (rate,) = lower.values(metric), reference.values(metric)
        if not (above and rate):
            raise SograndError(f"float made no error at {ebn0_db:g} dB: lower --ebn0")
        slope = math.log(above / rate) / lowered
        if slope < 0.2:
            raise SograndError(
                f"float's {metric.upper()} of {rate:.2g} is not falling at {ebn0_db:g} dB: raise "
                "--ebn0"
            )
        for choice, decoder, design in zip(choices, decoders, designs, strict=True):
            label = (
                ", ".join(
                    f"{setting} {value}".removesuffix(".0") for setting, value in choice.items()
                )
                or "defaults"
            )
            stage(f"running and synthesising {label}")
            curve = run(decoder, ebn0_db, Budget(frames=reference.points[ebn0_db].frames))
            point, (own,), (ber,) = curve.points[ebn0_db], curve.values(metric), curve.values("ber")
            loss = math.log(own / rate) / slope if own else math.nan
            sizes = _sizes(design, decoder, folder)
            trials.append(
                Trial(
                    label, round(loss, 4), *sizes, point.bler, point.block_errors, point.frames, ber
                )
            )
    return trials


def _design(decoder: Decoder, hardware: Hardware) -> Design | OfecDesign | None:
    """A staircase code has no core. On a line, the core is that of one encoder's stream."""
    if decoder.structure.kind == "staircase":
        return None
    return design_of(replace(decoder, structure=decoder.structure.without_line).config, hardware)


def _sizes(
    design: Design | OfecDesign | None, decoder: Decoder, folder: Path
) -> tuple[int, int, int]:
    """Return the LUT4, the block RAMs and the clocks a job.

    With no core, they are those of a component decoder of one lane for each soft sweep.
    """
    name, copies = "sogrand", 1
    if design is None:
        config = decoder.config
        (part,) = config.components
        codes = BuiltInCodes(config.components, config.widths, Capacity.of(part), ())
        lane = ComponentDecoder(
            codes,
            LaneMap(1, 1, part.code.n),
            1,
            by_codeword=False,
            user=record(),
            sideband=record(),
            input_lead=2,
            output_lead=0,
        )
        verilog, copies = to_verilog(lane, "decoder"), config.iterations
        period = lane.timing.period(part.search.steps)
    else:
        verilog, name = core_verilog(design), design.name
        period = OfecCore(design).period if isinstance(design, OfecDesign) else design.timing.period
    (folder / "core.v").write_text(verilog)
    area = fpga.total_area(folder, name, "ecp5")
    return copies * area["luts"], copies * area["brams"], period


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
        "BER",
    )
    forms = ("", "+.3f", ",", ",", ",", ".2e", ",", ",", ".2e")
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
