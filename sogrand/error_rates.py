"""Error rates, calibration and the paper's figures."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError, SograndWarning, check_choice, check_int
from sogrand_model.revisions import Revision
from sogrand_model.settings import FIXED, FLOAT

from .argument_types import Cluster, check_arguments
from .coding import Ebn0, PathLike, checked_seed, ebn0s_of, one_ebn0
from .options import (
    HARDWARE,
    LINK,
    MODE,
    ONE_PASS,
    SETTINGS,
    Decoders,
    Options,
    channel_options,
    warn_of_no_effect,
)
from .outputs import check_outputs, code_files

if TYPE_CHECKING:
    from sogrand_sim.channels.link import Link

Records = np.recarray[Any, Any]


def bler(
    code: Any = None,
    decoder: Decoders | None = None,
    ebn0: Ebn0 | None = None,
    *,
    input_ber: Ebn0 | None = None,
    errors: int | None = None,
    frames: int | None = None,
    rtl_frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | Cluster | None = None,
    isolated: bool = False,
    interval: int | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    save_failures: PathLike | None = None,
    verbose: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """For each decoder, a record for each Eb/N0. The CSV `out` is carried on from, and added to.

    With None for `decoder`: `float`, and `fixed` if the hardware takes the code; but `fixed` alone
    for a code without an end. `input_ber` gives the points by the channel's own BER.
    `verbose` shows progress and prints the table.
    """
    check_arguments(bler, locals())
    from sogrand_sim.reports import plots, results
    from sogrand_sim.runs.failures import FailureFile
    from sogrand_sim.runs.montecarlo import Point
    from sogrand_sim.runs.pools import open_pool
    from sogrand_sim.runs.resume import as_stored
    from sogrand_sim.runs.run import Budget, simulate
    from sogrand_sim.runs.run_file import open_run

    chosen = Options(code, options, SETTINGS, HARDWARE, LINK, MODE, channel_options())
    chosen.one_mode()
    if chosen.hardware.has_link and (save_failures or isolated):
        option = "isolated" if isolated else "save-failures"
        raise SograndError(f"--{option} is for frames that stand alone: leave out --marker")
    if "scrambler" in chosen.given and not chosen.hardware.has_link:
        warn_of_no_effect("scrambler", "error rates without --marker")
    budget = Budget(errors, frames, rtl_frames, seconds)
    seed = checked_seed(seed)
    link = chosen.link
    values = ebn0s_of(link, ebn0, input_ber)
    if save_failures and chosen.structure.endless:
        raise SograndError(
            f"--save-failures keeps frames that can be decoded alone, and those of "
            f"{chosen.structure.name} cannot"
        )
    names = _usual_decoders(chosen) if decoder is None else decoder
    decoders = chosen.decoders(names, isolated, interval)
    if rtl_frames and "rtl" not in (names := [each.name for each in decoders]):
        warn_of_no_effect("rtl_frames", " or ".join(names))
    points = [Point(link, each, value, seed) for value in values for each in decoders]
    check_outputs(code_files(code, options), out, plot=plot, save_failures=save_failures)
    if plot:
        plots.check_picture(plot)
    with open_pool(workers, scheduler) as pool, open_run(out or None) as run:
        points = as_stored(points, run, partial(_link_under, chosen))
        failures = FailureFile(save_failures, points[0].link) if save_failures else None
        curves = simulate(points, budget, run, pool, verbose, failures)
    if failures:
        failures.warn_of_missing(points, curves)
    if verbose:
        print(results.bler_table(curves), *chosen.notes, sep="\n")
    if plot:
        plots.plot_curves(curves, plot)
    return results.Run({curve.series.decoder: results.records(curve) for curve in curves})


def _usual_decoders(chosen: Options) -> list[str]:
    try:
        FixedConfig.of(chosen.structure)
    except SograndError as refusal:
        warnings.warn(f"only float runs, since {refusal}", SograndWarning, stacklevel=3)
        return ["float"]
    return ["fixed"] if chosen.structure.endless else ["float", "fixed"]


def _link_under(chosen: Options, revision: Revision) -> "Link":
    if chosen.given.get("generator") and not revision.sends_by_g:
        return chosen.without_message().link
    return chosen.link


def calibrate(
    code: Any,
    ebn0: Ebn0 = 2.0,
    *,
    decoder: Decoders | None = None,
    level: str = "block",
    frames: int = 100_000,
    seed: int = 0,
    plot: PathLike | None = None,
    **options: Any,
) -> dict[str, Records]:
    """Predicted against observed error rates of the component, per `block` or per `bit`.

    The predictions are those of `decoder`, or else the paper's and the hardware's.
    """
    check_arguments(calibrate, locals())
    from sogrand_sim.reports import calibration, plots

    check_choice("level", level, tuple(calibration.EDGES))
    check_int("frames", frames, 1, 10**12)
    chosen, ebn0 = Options(code, options, ONE_PASS, channel_options(), block=True), one_ebn0(ebn0)
    decoders = [] if decoder is None else chosen.decoders(decoder)
    if not decoders:
        chosen.warn_of_ignored_settings({"float": FLOAT, "fixed": FIXED})
    check_outputs(code_files(code, options), plot=plot)
    if plot:
        plots.check_picture(plot)
    bins = calibration.calibrate(
        chosen.link, chosen.settings, level, ebn0, checked_seed(seed), frames, decoders=decoders
    )
    if plot:
        calibration.plot_calibration([(chosen.structure.code, bins)], level, ebn0, plot)
    return dict(bins)


def reproduce(
    figure: int | str,
    out: PathLike | None = None,
    *,
    seconds: float | None = 120,
    errors: int | None = 100,
    frames: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | Cluster | None = None,
    verbose: bool = False,
) -> Path:
    """Run one of the paper's figures for about `seconds`, and return the picture's path.

    `out` is the picture, or a folder for it. A later call adds to the counts beside it.
    """
    check_arguments(reproduce, locals())
    from sogrand_sim.reports import plots
    from sogrand_sim.reports import reproduce as paper
    from sogrand_sim.runs.pools import open_pool
    from sogrand_sim.runs.run import Budget

    check_choice(
        "figure, to be one of the paper's results,", str(figure), tuple(map(str, paper.FIGURES))
    )
    if int(figure) in paper.CALIBRATIONS:
        unused = {
            "errors": errors not in (None, 100),
            "workers": workers not in (None, 1),
            "scheduler": scheduler,
        }
        for name in filter(unused.get, unused):
            warn_of_no_effect(
                name, f"figure {figure}", "one core runs it, for a time or to --frames"
            )
    picture = Path(out or ".")
    if not picture.suffix or os.path.isdir(picture):  # noqa: PTH112
        picture /= f"figure-{figure}.png"
    check_outputs([], out=picture)
    budget = Budget(errors, frames, seconds=seconds)
    with open_pool(workers, scheduler) as pool:
        table = paper.reproduce(
            int(figure), plots.check_picture(picture), budget, checked_seed(seed), pool, verbose
        )
    if verbose:
        print(table)
    return picture
