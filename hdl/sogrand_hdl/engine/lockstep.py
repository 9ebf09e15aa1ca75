"""In this datapath, every word is decoded, and a settled one's results are then replaced."""

from amaranth import Cat, Module, Mux, Signal

from ..codes import Codes
from ..component.tags import TagLine
from ..logic import delay, gate, reg
from .apriori import settled_apriori
from .crossing import ColumnChecks, CrossingChecks, DiagonalChecks
from .datapath import RESULTS_CLOCK, Datapath, Results
from .geometry import Gldpc, code_of


class LockstepDatapath(Datapath):
    """Reads each job's words from the memories, has them decoded, and writes the results back.

    Each lane has a word to itself, and a pass takes them all, in order. A settled word saves no
    time, but gives the same results as in any other core.
    """

    def _crossing_checks(self, codes: Codes) -> CrossingChecks:
        kind = DiagonalChecks if isinstance(self.geometry, Gldpc) else ColumnChecks
        return kind(codes, self.geometry)

    def _choose_words(self, m: Module) -> None:
        geometry = self.geometry
        descriptor = self.decoder.descriptor
        job = self.jobs.job
        words = geometry.crossing_code(self.codes, job.layer, job.mode).n
        active = Cat(geometry.word(lane, job) < words for lane in range(geometry.lanes))
        m.d.comb += [descriptor.active.eq(active), descriptor.user.eq(job)]

    def _results(self, m: Module, tags: TagLine) -> Results:
        """The mask is read only now, since a speculative pass begins before it is made."""
        if not self.geometry.skips:
            return super()._results(m, tags)
        decoder = self.decoder
        job = tags[RESULTS_CLOCK - 1].job
        address = self.unsettled.addresses[0]
        m.d.comb += [address.chunk.eq(job.group), address.layer.eq(job.layer)]
        m.d.comb += address.slot.eq(job.slot)
        decoded = reg(m, Mux(job.full, -1, self.unsettled.masks[0])[: self.geometry.lanes])
        for_0, for_1 = settled_apriori(m, self.codes, code_of(job))

        values = []
        each = zip(decoder.results, decoded, decoder.sideband_out.before, strict=True)
        for result, is_decoded, before in each:
            value = Signal.like(result, name="result")
            m.d.comb += [
                value.app.eq(result.app),
                value.bit.eq(Mux(is_decoded, result.bit, before)),
                value.apriori.eq(Mux(is_decoded, result.apriori, Mux(before, for_1, for_0))),
                value.doubtful.eq(gate(result.doubtful, is_decoded)),
                value.very_doubtful.eq(gate(result.very_doubtful, is_decoded)),
            ]
            values.append(value)
        return Results(values, decoded, decoder.failed & delay(m, decoded, decoder.timing.summary))
