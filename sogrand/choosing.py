"""Choose a product code for a payload and a rate."""

import warnings
from typing import Any

from sogrand_model.errors import SograndError, SograndWarning, check_int, check_real

from .argument_types import Cluster, check_arguments
from .coding import checked_seed


def choose(
    bits: int,
    rate: float,
    *,
    bler: float = 1e-3,
    seconds: float = 50,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | Cluster | None = None,
    verbose: bool = False,
) -> list[dict[str, Any]]:
    """The best product codes that carry `bits` at `rate` or a little above, with the best first.

    They are ranked by the `ebn0_db` at which `fixed` reaches `bler`, in a run of up to `seconds`.
    Each one's `options` are keywords for the other functions.
    """
    check_arguments(choose, locals())
    from sogrand_sim.choosing import report
    from sogrand_sim.choosing.candidates import MAX_BITS, candidates
    from sogrand_sim.choosing.race import Runner, race
    from sogrand_sim.runs.pools import open_pool
    from sogrand_support.progress import Stages

    check_int("bits", bits, 4, MAX_BITS)
    check_real("rate", rate, 0.01, 0.999)
    check_real("bler", bler, 1e-9, 0.3)
    check_real("seconds", seconds, 0.001, 1e9)
    bler, seconds, seed = float(bler), float(seconds), checked_seed(seed)
    found = candidates(int(bits), float(rate))
    with open_pool(workers, scheduler) as pool, Stages(verbose) as stage:
        ranking = race([Runner(each, seed) for each in found], bler, seconds, pool, stage)
    if not ranking:
        raise SograndError(f"{seconds:g} s was too short to rank any code: give more --seconds")
    listed = report.listing(ranking, bler)
    if verbose:
        print(report.summary(listed, len(found), bler))
    if guessed := sum(each["extrapolated"] for each in listed):
        warnings.warn(
            f"{guessed} of these codes did not come near BLER {bler:g} in {seconds:g} s. Their "
            "Eb/N0 is extrapolated (~), and an error floor could put it past its margin: give more "
            "--seconds",
            SograndWarning,
            stacklevel=2,
        )
    return listed
