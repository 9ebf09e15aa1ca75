"""Random requests for the core."""

from dataclasses import replace
from functools import cache

import numpy as np

from sogrand_hdl.export.stimuli import KINDS, Request, make_frame
from sogrand_model.second_look import SecondLook
from sogrand_model.turbo import decode_fixed
from sogrand_sim.channels.link import Link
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


def had_a_look(request):
    top = 2 ** (config.widths.llr_bits - 1)
    q = np.clip(request.q, -top, top - 1)
    limited = replace(config, iterations=request.iterations or config.iterations)
    both = (limited, replace(limited, second_look=SecondLook()))
    return len({decode_fixed(each, q).half_iterations for each in both}) > 1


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
    plain = FixedKernel(replace(config, second_look=SecondLook()))(q)
    usual = FixedKernel(config)(q)
    looked = (usual.half_iterations > plain.half_iterations) & (usual.half_iterations < 14)
    odd = looked & (plain.half_iterations % 2 == 1)
    changed = looked & (usual.bits != plain.bits).any(axis=1)
    whole = [looked.argmax(), (looked * plain.half_iterations).argmax(), changed.argmax()]
    ended = [(i, (plain.half_iterations[i] + 1) // 2) for i in np.flatnonzero(odd)[:3]]
    assert looked.any() and ended
    chosen = [(i, 7) for i in whole] + ended
    return [Request(q[i].astype(np.int64), 0, int(limit)) for i, limit in chosen]
