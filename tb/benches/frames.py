"""Random requests for the core."""

from dataclasses import replace
from functools import cache

import numpy as np

from sogrand_hdl.export.stimuli import KINDS, Request, make_frame
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.queueing import Demand
from sogrand_sim.kernels.fixed import FixedKernel, quantise

from .common import EFFORT, config, design, rng


def random_requests(count, kinds=KINDS, of=config):
    """Small frames are cheap, so there are more of them."""
    return [
        Request(
            make_frame(of, rng.choice(kinds), rng),
            int(rng.integers(256)),
            int(rng.integers(1, 4)),
            rng.random() < 0.8,
            rng.random() < 0.3,
        )
        for _ in range(count * EFFORT * (1 if design.config.structure.iterative else 8))
    ]


def demand_of(request):
    """The course of its decoding, which decides its time in the core."""
    top = 2 ** (config.widths.llr_bits - 1)
    q = np.clip(request.q, -top, top - 1).astype(np.int16)
    return Demand.of(replace(config, iterations=request.iterations or config.iterations), q[None])


@cache
def looked_at():
    """Frames that get a second look: as it comes, and with a limit that ends it at once.

    Such frames are rare, so the kernel picks them out: the first, the latest, and one it changes.
    """
    if not config.second_look.first:
        return []
    link = Link(config.structure)
    seed = int(rng.integers(2**32))
    llrs = np.vstack([link.frames(ebn0, seed, 0, 100)[2] for ebn0 in (1, 1.5, 2, 2.5, 3)])
    q = quantise(llrs, config.widths)
    demand = Demand.of(config, q)
    look_after = demand.look_after
    looked = (look_after > 0) & (demand.half_iterations < 14)
    odd = looked & (look_after % 2 == 1)
    kernel = FixedKernel(config)
    changed = looked & (kernel(q).bits != kernel(q, np.maximum(look_after, 1)).bits).any(axis=1)
    whole = [looked.argmax(), (looked * look_after).argmax(), changed.argmax()]
    ended = [(i, (look_after[i] + 1) // 2) for i in np.flatnonzero(odd)[:3]]
    assert looked.any() and ended
    chosen = [(i, 7) for i in whole] + ended
    return [Request(q[i].astype(np.int64), 0, int(limit)) for i, limit in chosen]
