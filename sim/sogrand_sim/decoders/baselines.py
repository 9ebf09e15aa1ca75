"""The 5G codes that the paper compares with, from Sionna, behind one small interface."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_model.types import Bits

from ..kernels.decoded import Decoded

LDPC_ITERATIONS = 50
MIN_SUM_SCALE = 0.75  # the usual value; the paper gives none
POLAR_LIST_SIZE = 16
SETTINGS: dict[str, dict[str, float]] = {
    "ldpc-bp": {"iterations": LDPC_ITERATIONS},
    "ldpc-min-sum": {"iterations": LDPC_ITERATIONS, "scale": MIN_SUM_SCALE},
    "polar-scl": {"list_size": POLAR_LIST_SIZE},
}
BASELINES = tuple(SETTINGS)
BATCH_BITS = 2**17  # keeps Sionna's messages to tens of megabytes


class MissingExtraError(SograndError):
    """Sionna is not installed."""


class Baseline:
    """An (n, k) code. Its results hold the information bits alone."""

    def __init__(self, name: str, n: int, k: int) -> None:
        try:
            import torch
            from sionna.phy.fec import ldpc, polar
        except ImportError:
            raise MissingExtraError(
                f"{name} needs Sionna: run pip install '.[baselines]' in the sogrand checkout"
            ) from None
        torch.set_num_threads(1)  # the workers are the threads
        self.torch, self.name, self.k = torch, name, k
        self.batch = max(BATCH_BITS // n, 1)
        self.local = threading.local()
        try:
            if name == "polar-scl":
                # The downlink has the paper's 24-bit CRC, but only short codes.
                link = "downlink" if k <= 140 and n <= 576 else "uplink"
                self.encoder = polar.Polar5GEncoder(k, n, channel_type=link)
            else:
                self.encoder = ldpc.LDPC5GEncoder(k, n)
        except (ValueError, AssertionError) as error:
            cause = " ".join(str(error).split())
            raise SograndError(f"Sionna has no {name} code of n = {n}, k = {k}: {cause}") from None

    def encode(self, info: Bits) -> Bits:
        return self.encoder(self.torch.from_numpy(info.astype(np.float32))).numpy().astype(np.uint8)

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        out = Decoded.empty(len(llr), self.k)
        decode = self._polar if self.name == "polar-scl" else self._ldpc
        for first in range(0, len(llr), self.batch):
            frames = np.arange(first, min(first + self.batch, len(llr)))
            with self.torch.no_grad():
                # Sionna's LLRs have the opposite sign.
                decode(self.torch.from_numpy(-llr[frames].astype(np.float32)), frames, out)
        return out

    def _polar(self, logits: Any, frames: NDArray[Any], out: Decoded) -> None:
        from sionna.phy.fec.polar import Polar5GDecoder

        if not hasattr(self.local, "decoder"):
            self.local.decoder = Polar5GDecoder(
                self.encoder, "SCL", POLAR_LIST_SIZE, return_crc_status=True
            )
        bits, ok = self.local.decoder(logits)
        out.bits[frames], out.ok[frames] = bits.numpy(), ok.numpy().ravel()

    def _ldpc(self, logits: Any, frames: NDArray[Any], out: Decoded) -> None:
        """One iteration at a time, since Sionna does not stop when the checks pass."""
        if not hasattr(self.local, "decoder"):
            self.local.decoder = self._ldpc_decoder()
        state = None
        for _ in range(LDPC_ITERATIONS):
            bits, state = self.local.decoder(logits, msg_v2c=state)
            syndromes = self.local.decoder.pcm @ (self.local.app.numpy().T <= 0).astype(np.float32)
            failed = (syndromes % 2).any(axis=0)
            out.bits[frames], out.ok[frames] = bits.numpy(), ~failed
            out.half_iterations[frames] += 2
            if not failed.any():
                return
            frames, logits, state = frames[failed], logits[failed], state[failed]

    def _ldpc_decoder(self) -> Any:
        from sionna.phy.fec.ldpc import LDPC5GDecoder, cn_update_minsum

        def min_sum(*args: Any, **options: Any) -> Any:
            return MIN_SUM_SCALE * cn_update_minsum(*args, **options)

        def keep_app(messages: Any, _: int, app: Any) -> Any:
            self.local.app = app  # with the punctured bits, which the checks need
            return messages

        update = min_sum if self.name == "ldpc-min-sum" else "boxplus-phi"
        return LDPC5GDecoder(
            self.encoder, update, num_iter=1, return_state=True, v2c_callbacks=[keep_app]
        )
