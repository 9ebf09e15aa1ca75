"""How the defaults of the second look and of skipping were chosen: `python -m measure.fit [CODE]`.

It tries each setting a step either side of its default, and prints what that does to the errors
and to the time. A good default has no neighbour that is better at both.

Errors are too rare to count afresh for every trial. So a long run is made once, and only a *pool*
of its frames is kept: all that went wrong, and of the others a share that grows with their
half-iterations. Each frame counts for as many as it stands for, so the estimates have no bias.
"""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import sogrand
from sogrand_model.settings import NEWEST_REVISION
from sogrand_model.types import Floats
from sogrand_support.tables import table

from .setups import Chosen

SEED = 900  # no reported figure uses it
BATCH_BITS = 2**22
GROWTH = 2.6  # of the share kept, with each half-iteration
FLOOR_PRECISION = 0.15


class Case(NamedTuple):
    ebn0: float
    frames: int
    all_kept_from: int  # half-iterations
    floor_ebn0: float  # where errors are too rare even for a pool


CASES = {
    "ebch-32-26": Case(3.0, 1_500_000, 8, 3.5),
    "ebch-32-21": Case(1.75, 1_200_000, 10, 2.25),
    "ebch-64-57": Case(3.0, 400_000, 14, 3.25),
}
STEPS = {
    "second_look": 1,
    "doubt": 1.5,
    "settled": 0.5,
    "alpha": 1 / 16,
    "boost": 1 / 8,
    "late_boost": 1 / 16,
    "extrinsic_bits": 1,
    "steps": 16,
}


class Pool(NamedTuple):
    llr: NDArray[Any]  # as if the zero codeword had been sent
    weights: Floats  # they add up to about 1


def pool_of(code: str, case: Case) -> Pool:
    chosen = Chosen({"code": code, "second_look": 0})
    decoder = chosen.decoder("fixed")
    link = chosen.link
    rng = np.random.default_rng(SEED)
    batch = BATCH_BITS // link.n
    starts = range(0, case.frames, batch)
    kept_llrs = []
    weights = []
    for first in starts:
        _, sent, llr = link.frames(case.ebn0, SEED, first, batch)
        out = decoder(llr)
        share = np.clip(GROWTH ** (out.half_iterations - case.all_kept_from), 1e-3, 1)
        share[(out.bits != sent).any(axis=1)] = 1
        kept = rng.random(batch) < share
        kept_llrs.append(np.where(sent[kept], -llr[kept], llr[kept]))
        weights.append(1 / share[kept] / (batch * len(starts)))
    return Pool(np.concatenate(kept_llrs), np.concatenate(weights))


def trials(code: str) -> Iterator[dict[str, Any]]:
    usual = sogrand.info(code, structure="product")["hardware"]
    yield {"revision": NEWEST_REVISION - 1}
    yield {}
    for name, step in STEPS.items():
        yield from ({name: x} for x in (usual[name] - step, usual[name] + step) if x > 0)


def row_of(code: str, case: Case, pool: Pool, settings: dict[str, Any]) -> list[str]:
    out = Chosen({"code": code} | settings).decoder("fixed")(pool.llr)
    wrong = out.bits.any(axis=1)
    how: dict[str, Any] = {"precision": FLOOR_PRECISION, "seed": SEED}
    (floor,) = sogrand.floor(code, "fixed", case.floor_ebn0, **how, **settings)["fixed"]
    return [
        ", ".join(f"{name} {value}" for name, value in settings.items()) or "the defaults",
        f"{pool.weights[wrong].sum():.2e} ({wrong.sum()})",
        f"{np.average(out.half_iterations, weights=pool.weights):.2f}",
        f"{floor.bler:.2e}",
    ]


def main(codes: list[str]) -> None:
    if unknown := set(codes) - CASES.keys():
        sys.exit(f"there is no {unknown.pop()} here, only {', '.join(CASES)}")
    for code in codes or CASES:
        case = CASES[code]
        pool = pool_of(code, case)
        header = [code, f"BLER at {case.ebn0:g} dB (errors)", "half-iterations"]
        header.append(f"floor at {case.floor_ebn0:g} dB")
        rows = [row_of(code, case, pool, settings) for settings in trials(code)]
        print(table(header, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
