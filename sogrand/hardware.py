"""Verilog, its area and timing, and the trade of loss against area."""

import json
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_model.errors import SograndError, SograndWarning, check_choice

from .argument_types import Cluster, check_arguments, check_type
from .coding import Ebn0, PathLike, checked_seed, ebn0s_of, one_ebn0
from .error_rates import Records
from .options import (
    FIXED,
    HARDWARE,
    NAME,
    RECEIVER,
    Option,
    Options,
    channel_options,
    warn_of_no_effect,
)
from .outputs import check_outputs, code_files


def hardware_options(code: Any, options: dict[str, Any], *more: dict[str, Option]) -> Options:
    """Resolve the options of a core, and of the link around it."""
    chosen = Options(code, options, FIXED, HARDWARE, RECEIVER, *more)
    chosen.warn_of_ignored_settings()
    for name in ("scrambler", "iq"):
        if name in chosen.given and not chosen.hardware.has_link:
            raise SograndError(
                f"in hardware, --{name} {chosen.given[name]} is the receiver's: add --marker"
            )
    return chosen


def generate(code: Any = None, out: PathLike | None = None, **options: Any) -> list[Path]:
    """Write the core's folder, and return its files."""
    check_arguments(generate, locals())
    from sogrand_hdl.export.bundle import bundle
    from sogrand_hdl.export.folder import readme_name, replace_ours
    from sogrand_hdl.export.ofec_bundle import ofec_bundle
    from sogrand_hdl.ofec.design import OfecDesign, design_of
    from sogrand_support.storage import check_folder

    if out is None or out is False:  # type: ignore[comparison-overlap]
        raise SograndError(f"out must be a path, not {out}")
    chosen = hardware_options(code, options, NAME)
    design = design_of(chosen.config, chosen.hardware)
    check_folder(out)
    if not (chosen.structure.in_order or chosen.structure.endless):
        warnings.warn(
            "the core's `info_only` gives the bits at the information positions in the frame's "
            "order, which for this code is not the message",
            SograndWarning,
            stacklevel=2,
        )
    command = f"sogrand generate {chosen.flags} --out ."
    readme = readme_name(out, design.name)
    if isinstance(design, OfecDesign):
        files = ofec_bundle(design, command, readme)
    else:
        files = bundle(design, chosen.config, chosen.hardware, command, readme)
    replace_ours(out, files)
    return [Path(out, name) for name in files]


def synth(
    code: Any = None, target: str = "ecp5", *, route: bool = True,
    liberty: PathLike | None = None, ebn0: Ebn0 = 3.0, frames: int | None = None,
    out: PathLike | None = None, verbose: bool = False, **options: Any,
) -> dict[str, Any]:  # fmt: skip
    """Area, clock, latency and throughput. `out` gets the same as JSON."""
    check_arguments(synth, locals())
    from sogrand_support.storage import write_text
    from sogrand_synth.report import make_report, summary

    chosen = hardware_options(code, options)
    check_outputs([liberty, *code_files(code, options)], out=out)
    cells = Path(liberty) if liberty else None
    report = make_report(
        chosen.config, chosen.hardware, target, bool(route), cells, one_ebn0(ebn0), frames, verbose
    )
    if out:
        write_text(out, json.dumps(report, indent=2) + "\n")
    if verbose:
        print(summary(report))
    return report


def sweep(
    code: Any, ebn0: Ebn0 | None = None, vary: Mapping[str, Iterable[Any]] | None = None, *,
    input_ber: Ebn0 | None = None, errors: int | None = 300,
    seed: int = 0, workers: int | None = None, scheduler: str | Cluster | None = None,
    out: PathLike | None = None, plot: PathLike | None = None, verbose: bool = False,
    **options: Any,
) -> Records:  # fmt: skip
    """`fixed`'s loss against `float`, and its ECP5 area, for each combination in `vary`."""
    check_arguments(sweep, locals())
    from sogrand_sim.reports import plots
    from sogrand_sim.runs.pools import open_pool
    from sogrand_support.storage import write_text
    from sogrand_synth import sweep as sweeps

    chosen = Options(code, options, FIXED, HARDWARE, channel_options())
    if vary is None:
        raise SograndError("sweep needs `vary`, such as {'llr_bits': [5, 6]}")
    point = one_ebn0(ebn0s_of(chosen.link, ebn0, input_ber))
    for setting, values in vary.items():
        check_choice("a setting to vary", setting, tuple(FIXED))
        check_type(f"vary[{setting!r}]", values, Iterable)
        if setting in chosen.given:
            warn_of_no_effect(setting, "a sweep that varies it")
    lists = {setting: list(values) for setting, values in vary.items()}
    check_outputs(code_files(code, options), out=out, plot=plot)
    if plot:
        plots.check_picture(plot)
    with open_pool(workers, scheduler) as pool:
        trials = sweeps.sweep(
            chosen.link, chosen.settings, chosen.hardware, lists, point,
            checked_seed(seed), errors, pool, verbose,
        )  # fmt: skip
    if verbose:
        print(sweeps.summary(trials))
    if out:
        write_text(out, sweeps.to_csv(trials))
    if plot:
        sweeps.plot_sweep(trials, plot)
    return np.rec.fromrecords(trials, names=sweeps.Trial._fields)  # type: ignore[call-overload]
