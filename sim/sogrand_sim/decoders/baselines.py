"""The 5G codes that the paper compares with, from Sionna, behind one small interface."""

import threading
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_model.types import Bits

from ..kernels.decoded import Decoded

LDPC_ITERATIONS = 50
MIN_SUM_SCALE = 0.75  # the usual value; the paper gives none
POLAR_LIST_SIZE = 16
BATCH_BITS = 2**17  # keeps Sionna's messages to tens of megabytes


class MissingExtraError(SograndError):
    """Sionna is not installed."""


class Baseline(ABC):
    """An (n, k) code and its decoder. Its results hold the information bits alone."""

    title: ClassVar[str]
    settings: ClassVar[dict[str, float]]

    def __init__(self, n: int, k: int) -> None:
        try:
            import torch
            from sionna.phy.fec import ldpc, polar
        except ImportError:
            raise MissingExtraError(
                f"the {self.title} code needs Sionna: run pip install '.[baselines]' in the "
                "sogrand checkout"
            ) from None
        torch.set_num_threads(1)  # the workers are the threads
        self.torch, self.ldpc, self.polar, self.k = torch, ldpc, polar, k
        self.batch = max(BATCH_BITS // n, 1)
        self.local = threading.local()  # Sionna's decoders keep state, so each thread has its own
        try:
            self.encoder = self._encoder(n, k)
        except (ValueError, AssertionError) as error:
            cause = " ".join(str(error).split())
            raise SograndError(
                f"Sionna has no {self.title} code of n = {n}, k = {k}: {cause}"
            ) from None

    def encode(self, info: Bits) -> Bits:
        return self.encoder(self.torch.from_numpy(info.astype(np.float32))).numpy().astype(np.uint8)

    def __call__(self, llr: NDArray[Any]) -> Decoded:
        out = Decoded.empty(len(llr), self.k)
        if not hasattr(self.local, "decoder"):
            self.local.decoder = self._decoder()
        for first in range(0, len(llr), self.batch):
            frames = np.arange(first, min(first + self.batch, len(llr)))
            with self.torch.no_grad():
                # Sionna's LLRs have the opposite sign.
                self._decode(self.torch.from_numpy(-llr[frames].astype(np.float32)), frames, out)
        return out

    @abstractmethod
    def _encoder(self, n: int, k: int) -> Any: ...

    @abstractmethod
    def _decoder(self) -> Any: ...

    @abstractmethod
    def _decode(self, logits: Any, frames: NDArray[Any], out: Decoded) -> None: ...


class PolarList(Baseline):
    title = "5G polar"
    settings: ClassVar = {"list_size": POLAR_LIST_SIZE}

    def _encoder(self, n: int, k: int) -> Any:
        # The downlink has the paper's 24-bit CRC, but only short codes.
        link = "downlink" if k <= 140 and n <= 576 else "uplink"
        return self.polar.Polar5GEncoder(k, n, channel_type=link)

    def _decoder(self) -> Any:
        return self.polar.Polar5GDecoder(
            self.encoder, "SCL", POLAR_LIST_SIZE, return_crc_status=True
        )

    def _decode(self, logits: Any, frames: NDArray[Any], out: Decoded) -> None:
        bits, ok = self.local.decoder(logits)
        out.bits[frames], out.ok[frames] = bits.numpy(), ok.numpy().ravel()


class LdpcBeliefPropagation(Baseline):
    title = "5G LDPC"
    settings: ClassVar[dict[str, float]] = {"iterations": LDPC_ITERATIONS}

    def _encoder(self, n: int, k: int) -> Any:
        return self.ldpc.LDPC5GEncoder(k, n)

    def _check_update(self) -> Any:
        return "boxplus-phi"

    def _decoder(self) -> Any:
        def keep_app(messages: Any, _: int, app: Any) -> Any:
            self.local.app = app  # with the punctured bits, which the checks need
            return messages

        return self.ldpc.LDPC5GDecoder(
            self.encoder, self._check_update(), num_iter=1, return_state=True,
            v2c_callbacks=[keep_app],
        )  # fmt: skip

    def _decode(self, logits: Any, frames: NDArray[Any], out: Decoded) -> None:
        """One iteration at a time, since Sionna does not stop when the checks pass."""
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


class LdpcMinSum(LdpcBeliefPropagation):
    settings: ClassVar = {"iterations": LDPC_ITERATIONS, "scale": MIN_SUM_SCALE}

    def _check_update(self) -> Any:
        def min_sum(*args: Any, **options: Any) -> Any:
            return MIN_SUM_SCALE * self.ldpc.cn_update_minsum(*args, **options)

        return min_sum
