"""Random requests for the core."""

from sogrand_hdl.export.stimuli import KINDS, Request, make_frame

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
