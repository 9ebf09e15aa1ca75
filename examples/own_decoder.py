"""A component decoder of your own, beside ours. Also: --decoder own_decoder:exact"""

import numpy as np

import sogrand


def exact(llr, code):
    """Each bit's true extrinsic LLR, from all 2^k codewords. `llr` is [words, n]."""
    messages = np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1
    codewords = messages @ code.G % 2
    likelihoods = -llr @ codewords.T  # their logarithms: [words, codewords]
    total = np.logaddexp.reduce
    app = [
        total(likelihoods[:, bit == 0], axis=1) - total(likelihoods[:, bit == 1], axis=1)
        for bit in codewords.T
    ]
    return np.transpose(app) - llr


if __name__ == "__main__":
    sogrand.bler("ebch-8-4", [exact, "chase", "fixed"], "2,3", frames=1000, verbose=True)
