"""Draw runs, into a file or a notebook."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sogrand_model.errors import SograndError

from .argument_types import check_arguments, check_type
from .coding import PathLike
from .outputs import check_outputs

if TYPE_CHECKING:
    from sogrand_sim.runs.curves import Curve


def plot(
    runs: Any,
    out: PathLike | None = None,
    metric: str | Iterable[str] | None = None,
    *,
    labels: str | Iterable[str] | Mapping[str, str] | None = None,
    ax: Any = None,
) -> Any:
    """Draw what `bler` saved or returned, or a list of such runs, and return the figure.

    Each metric has a panel, or one of the Matplotlib axes in `ax`. The usual one is `bler`, or
    `ber` for codes without an end. `labels` has one for each curve, or for each run; or it maps the
    usual labels, such as `fixed`, to others.
    """
    check_arguments(plot, locals())
    from sogrand_sim.reports import plots

    if out:
        plots.check_picture(out)
    listed = [runs] if _is_one(runs) or isinstance(runs, Mapping) else runs
    parts = [list(_flattened(run)) for run in listed]
    given = [each for run in parts for each in run]
    paths = [each for each in given if isinstance(each, str | os.PathLike)]
    check_outputs(paths, out=out)
    # Files of one curve add up, unless the labels are to tell them apart.
    by_place = labels is not None and not isinstance(labels, Mapping)
    by_run = [_curves(run) for run in (parts if by_place else [given])]
    curves = [curve for run in by_run for curve in run]
    if not curves:
        raise SograndError(f"{', '.join(map(str, paths)) or 'the run'} holds no counts to draw")
    metrics = metric.split(",") if isinstance(metric, str) else metric
    metrics = None if metrics is None else list(metrics)
    names = None if labels is None else _labels(labels, by_run)
    return plots.plot_curves(curves, out, metrics, labels=names, ax=ax)


def _is_one(runs: Any) -> bool:
    return isinstance(runs, str | bytes | np.ndarray) or not isinstance(runs, Iterable)


def _flattened(runs: Any) -> Iterator[Any]:
    if _is_one(runs):
        yield runs
    else:
        for each in runs.values() if isinstance(runs, Mapping) else runs:
            yield from _flattened(each)


def _curves(given: list[Any]) -> list["Curve"]:
    from sogrand_sim.reports.results import Records
    from sogrand_sim.runs import run_file
    from sogrand_sim.runs.curves import to_curves

    rows, curves = [], []
    for each in given:
        if isinstance(each, str | os.PathLike):
            rows += run_file.read(each)
        elif not (isinstance(each, Records) and each.series):
            raise SograndError(
                f"plot takes a run's CSV, or what bler returned, not {type(each).__name__}"
            )
        elif len(each):
            curves.append(each.curve(each.series))
    return to_curves(rows) + curves


def _labels(labels: Any, by_run: list[list["Curve"]]) -> list[str]:
    """Return one for each curve."""
    from sogrand_sim.reports.plots import usual_labels

    usual = usual_labels([curve for run in by_run for curve in run])
    if isinstance(labels, Mapping):
        if unknown := [name for name in labels if name not in usual]:
            raise SograndError(f"labels has {unknown[0]!r}, but the curves are {usual}")
        labels = [labels.get(name, name) for name in usual]
    labels = [labels] if isinstance(labels, str) else list(labels)
    for label in labels:
        check_type("each of the labels", label, str)
    if len(labels) == len(usual):
        return labels
    if len(labels) != len(by_run):
        raise SograndError(
            f"labels has {len(labels)}: give one for each run ({len(by_run)}), or for each curve "
            f"({len(usual)})"
        )
    return [
        f"{label}: {name}" if len(run) > 1 else label
        for label, run in zip(labels, by_run, strict=True)
        for name in usual_labels(run)
    ]
