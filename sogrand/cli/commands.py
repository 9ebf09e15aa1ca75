"""What each command adds to its function: files and printing."""

import json as json_format
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import sogrand
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.link.framing import Framing
from sogrand_support.tables import counted, table

from ..options import CODE, FIXED, LINK, MODE, Options
from ..outputs import check_outputs, code_files
from ..readers.source import is_pipe
from ..writers import LINES, NAMED, output_format, write_arrays


def info(json: bool = False, **options: Any) -> None:
    facts = sogrand.info(**options)
    if json:
        print(json_format.dumps({name: x for name, x in facts.items() if name not in ("H", "G")}))
        return
    distance = facts["distance"] or "too costly to find"
    print(
        f"{facts['name']}: n = {facts['n']}, k = {facts['k']}, distance {distance}, "
        f"{'' if facts['even'] else 'not '}even"
    )
    for note in facts["notes"]:
        print(note)
    if long := facts.get("long_code"):
        print(f"{long['name']}: n = {long['n']}, k = {long['k']}, rate {long['k'] / long['n']:.3f}")
    settings = ", ".join(
        f"{name.replace('_', '-')} {x}" for name, x in (facts["hardware"] or {}).items()
    )
    print(f"fixed and rtl: {settings or facts['hardware_refusal']}")


def encode(out: str, out_format: str | None = None, **options: Any) -> None:
    check_outputs([options["bits"], *code_files(options.get("code"), options)], out=out)
    form = output_format(out, out_format)
    if form == LINES:
        raise SograndError(f"--out-format {LINES} is for the results of decode")
    framing = _framing(options)
    span = framing.spans[options.get("mode", 0)] if framing and framing.marker else 1
    length = 0  # along the first axis, which with a marker is the only one

    def parts() -> Iterator[dict[str, Any]]:
        nonlocal length
        pieces = sogrand.encode_stream(**options)
        for words in [np.concatenate(list(pieces))] if form == "mat" else pieces:
            length += len(words)
            yield {"bits": words}

    write_arrays(out, form, parts(), "bits")
    _report(out, f"{counted(length // span, 'frame')} encoded into {out}")


def decode(out: str, out_format: str | None = None, **options: Any) -> None:
    inputs = [options["llr"], *code_files(options.get("code"), options)]
    check_outputs(inputs, out=out, waveform=options.get("waveform"))
    form = output_format(out, out_format)
    totals = Counter[str]()
    found: list[str] = []
    link: list[str] = []
    # The clocks of `rtl` are those of one stream, and a MATLAB file is written in one go.
    on_a_link = bool(options.keys() & {"interval", "keep_up"})
    one_stream = options.get("decoder") == "rtl" and (form in NAMED or on_a_link)
    whole = options.keys() & {"frame", "waveform"} or one_stream or form == "mat"

    def parts() -> Iterator[dict[str, Any]]:
        for result in [sogrand.decode(**options)] if whole else sogrand.decode_stream(**options):
            totals.update(frames=len(result.ok), passed=int(result.ok.sum()))
            totals.update(halves=int(result.half_iterations.sum()), clocks=result.total_cycles or 0)
            if result.cut_short is not None:
                link.append(_link_summary(result))
            if result.start is not None:
                found[:] = [f"from --start {result.start}"]
            yield {name: value for name, value in vars(result).items() if value is not None}

    framing = _framing(options)
    lengths = [mode.k for mode in framing.modes] if framing and framing.has_modes else []
    write_arrays(out, form, parts(), "info", lengths)
    frames, failed = totals["frames"], totals["frames"] - totals["passed"]
    if failed and form not in (*NAMED, LINES):
        fate = "failed their checks, and their messages are guesses"
        if options.get("structure") in ("ofec", "staircase"):
            fate = "failed their checks, or are among the last, whose checks were not all sent"
        warnings.warn(
            f"{failed:,} of {counted(frames, 'frame')} {fate}; an --out that ends in .npz says "
            f"which, and so does --out-format {LINES}",
            SograndWarning,
            stacklevel=1,
        )
    facts = [
        f"{totals['passed']:,} passed every check",
        f"{totals['halves'] / frames / 2:.3g} iterations on average",
        *found,
    ]
    if totals["clocks"]:
        facts.append(f"{totals['clocks']:,} clocks")
    _report(out, f"{counted(frames, 'frame')} decoded into {out}: {', '.join(facts)}")
    for line in link:
        _report(out, line)


def _framing(options: dict[str, Any]) -> Framing | None:
    if not options.keys() & {"marker", "modes"}:
        return None
    given = {name: x for name, x in options.items() if name in CODE | LINK | MODE}
    with warnings.catch_warnings(action="ignore"):  # the command itself gives them
        return Options(options.get("code"), given, LINK, MODE).framing


def _link_summary(result: Any) -> str:
    from sogrand_sim.reports.results import link_summary
    from sogrand_sim.runs.counts import Counts

    latencies = [0] if result.stalls is None else result.link_latency_cycles.tolist()
    counts = Counts(
        frames=len(result.ok),
        cut_frames=int(result.cut_short.sum()),
        stalls=result.stalls or 0,
        link_latency_cycles=sum(latencies),
        worst_link_latency_cycles=max(latencies),
    )
    return link_summary(counts)


def _report(out: str, line: str) -> None:
    print(line, file=sys.stderr if out == "-" or is_pipe(out) else sys.stdout)


def bler(decoder: str | None = None, **options: Any) -> None:
    sogrand.bler(decoder=decoder, verbose=True, **options)


def floor(json: bool = False, **options: Any) -> None:
    floors = sogrand.floor(verbose=not json, **options)
    if json:
        points = [
            dict(zip(point.dtype.names, point.item(), strict=True))
            for records in floors.values()
            for point in records
        ]
        points.sort(key=lambda point: point["ebn0_db"])
        print(json_format.dumps(points, allow_nan=False))


def choose(json: bool = False, **options: Any) -> None:
    listed = sogrand.choose(verbose=not json, **options)
    if json:
        print(json_format.dumps(listed))


def calibrate(**options: Any) -> None:
    rows = [
        [name, f"{b.predicted:.2e}", f"{b.observed:.2e}", f"{b.errors:,}", f"{b.trials:,}"]
        for name, bins in sogrand.calibrate(**options).items()
        for b in bins
    ]
    print(table(["estimate", "predicted", "observed", "errors", "trials"], rows))


def reproduce(**options: Any) -> None:
    print(f"drawn in {sogrand.reproduce(verbose=True, **options)}")


def sweep(vary: list[str], **options: Any) -> None:
    values = {}
    for item in vary:
        name, _, listed = item.replace("-", "_", item.partition("=")[0].count("-")).partition("=")
        try:
            kind = FIXED[name].kind
            values[name] = [(kind if isinstance(kind, type) else str)(x) for x in listed.split(",")]
        except (KeyError, ValueError):
            raise SograndError(
                f"{item!r} is not a setting of fixed with its values, such as llr-bits=5,6"
            ) from None
    sogrand.sweep(vary=values, verbose=True, **options)


def generate(**options: Any) -> None:
    print(*sogrand.generate(**options), sep="\n")


def synth(no_route: bool = False, **options: Any) -> None:
    from sogrand_synth.report import DoesNotFitWarning

    with warnings.catch_warnings():
        if not no_route:  # a route was asked for, and there will be none
            warnings.simplefilter("error", DoesNotFitWarning)
        try:
            report = sogrand.synth(route=not no_route, verbose=True, **options)
        except DoesNotFitWarning as warning:
            raise SograndError(f"{warning}. --no-route counts its cells") from None
    if report["fits"] is False and not no_route:
        raise SograndError(
            f"the design does not fit the {report['device']}, so it was not routed: use fewer "
            "--lanes"
        )


COMMANDS: dict[str, Callable[..., None]] = {
    function.__name__: function
    for function in (
        info,
        choose,
        encode,
        decode,
        bler,
        floor,
        sogrand.plot,
        calibrate,
        reproduce,
        sweep,
        generate,
        synth,
    )
}
