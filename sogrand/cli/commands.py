"""What each command adds to its function: files and printing."""

import json as json_format
from collections.abc import Callable
from typing import Any

import sogrand
from sogrand_model.errors import SograndError
from sogrand_model.support.tables import counted, table

from ..options import FIXED
from ..writers import check_arrays, write_arrays


def info(json: bool = False, **options: Any) -> None:
    facts = sogrand.info(**options)
    if json:
        print(json_format.dumps(facts))
        return
    distance = facts["distance"] or "too costly to find"
    print(
        f"{facts['name']}: n = {facts['n']}, k = {facts['k']}, distance {distance}, "
        f"{'' if facts['even'] else 'not '}even"
    )
    if long := facts.get("long_code"):
        print(f"{long['name']}: n = {long['n']}, k = {long['k']}, rate {long['k'] / long['n']:.3f}")
    settings = ", ".join(
        f"{name.replace('_', '-')} {x}" for name, x in (facts["hardware"] or {}).items()
    )
    print(f"fixed and rtl: {settings or facts['hardware_refusal']}")


def encode(out: str, **options: Any) -> None:
    check_arrays(out, options["bits"], several=False)
    words = sogrand.encode(**options)
    write_arrays(out, {"bits": words})
    print(f"{counted(len(words), 'frame')} encoded into {out}")


def decode(out: str, **options: Any) -> None:
    check_arrays(out, options["llr"], several=True)
    result = sogrand.decode(**options)
    write_arrays(out, {name: value for name, value in vars(result).items() if value is not None})
    clocks = f", {result.total_cycles:,} clocks" if result.total_cycles else ""
    print(
        f"{counted(len(result.ok), 'frame')} decoded into {out}: "
        f"{result.ok.sum():,} passed every check, "
        f"{result.half_iterations.mean() / 2:.3g} iterations on average{clocks}"
    )


def bler(decoder: str = "float,fixed", **options: Any) -> None:
    sogrand.bler(decoder=decoder, verbose=True, **options)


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
    report = sogrand.synth(route=not no_route, verbose=True, **options)
    if report["fits"] is False and not no_route:
        raise SograndError(
            f"the design does not fit the {report['device']}, so it was not routed: use fewer "
            "--lanes"
        )


COMMANDS: dict[str, Callable[..., None]] = {
    function.__name__: function
    for function in (
        info,
        encode,
        decode,
        bler,
        sogrand.plot,
        calibrate,
        reproduce,
        sweep,
        generate,
        synth,
    )
}
