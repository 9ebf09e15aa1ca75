"""A product code's error floor is estimated here, far below the reach of plain Monte Carlo."""

import warnings
from typing import Any

from sogrand_model.errors import SograndError, SograndWarning

from .argument_types import Cluster, check_arguments
from .coding import Ebn0, PathLike, checked_seed
from .error_rates import Records, _usual_decoders
from .options import HARDWARE, SETTINGS, Decoders, Options, channel_options
from .outputs import check_outputs, code_files


def floor(
    code: Any,
    decoder: Decoders | None = None,
    ebn0: Ebn0 = (),
    *,
    precision: float | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | Cluster | None = None,
    plot: PathLike | None = None,
    verbose: bool = False,
    **options: Any,
) -> dict[str, Records]:
    """Estimate the rate of errors to the lightest codewords, by importance sampling.

    For each decoder there is a record for each Eb/N0. Errors to heavier codewords are left out, and
    so are frames that fail their checks. The decoders and `verbose` are as for `bler`.
    """
    check_arguments(floor, locals())
    from sogrand_sim.channels.channel import CHANNELS
    from sogrand_sim.floors import report
    from sogrand_sim.floors.run import estimate_floors, goal_of
    from sogrand_sim.floors.sampler import Sampler
    from sogrand_sim.reports.plots import check_picture
    from sogrand_sim.runs.curves import ebn0_values
    from sogrand_sim.runs.montecarlo import Point
    from sogrand_sim.runs.pools import open_pool

    chosen = Options(code, options, SETTINGS, HARDWARE, channel_options())
    if chosen.structure.crc:
        raise SograndError(
            f"floor counts errors that pass every check, and --crc {chosen.structure.crc} catches "
            "nearly all of those: leave it out, which changes only the rate"
        )
    # Before the link is made, which would first ask for the fading's parameters.
    if (channel := chosen.given.get("channel")) in CHANNELS and CHANNELS[channel].fades:
        raise SograndError(
            f"floor cannot do fading (--channel {channel}), where deep fades cause the errors, "
            "not the lightest codewords: measure that with bler"
        )
    if chosen.hardware.keep_up:
        raise SograndError(
            "floor judges each frame alone, and --keep-up ends a frame for the sake of others: "
            "measure that with bler and --interval"
        )
    goal = goal_of(precision, frames, seconds)
    decoders = chosen.decoders(_usual_decoders(chosen) if decoder is None else decoder)
    samplers = [
        Sampler(Point(chosen.link, each, value, checked_seed(seed)))
        for value in ebn0_values(ebn0)
        for each in decoders
    ]
    for sampler in samplers:
        sampler.check()
    check_outputs(code_files(code, options), plot=plot)
    if plot:
        check_picture(plot)
    with open_pool(workers, scheduler) as pool:
        floors = estimate_floors(samplers, goal, seconds and float(seconds), pool, verbose)
    if verbose:
        print(report.floor_table(floors), *chosen.notes, sep="\n")
    for doubt in filter(None, map(report.doubt_of, floors)):
        warnings.warn(doubt, SograndWarning, stacklevel=2)
    if plot:
        report.plot_floors(floors, plot)
    return {name: report.records(own) for name, own in report.by_decoder(floors).items()}
