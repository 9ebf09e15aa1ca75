"""Names that every Verilog and SystemVerilog tool accepts."""

import re

# The reserved words of IEEE 1800-2017 that have no underscore or digit, and Verilator's built-ins.
KEYWORDS = frozenset(
    """
    alias always and assert assign assume automatic before begin bind bins binsof bit break buf
    byte case casex casez cell chandle checker class clocking cmos config const constraint context
    continue cover covergroup coverpoint cross deassign default defparam design disable dist do
    edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate
    endgroup endinterface endmodule endpackage endprimitive endprogram endproperty endsequence
    endspecify endtable endtask enum event eventually expect export extends extern final for force
    foreach forever fork forkjoin function generate genvar global if iff ifnone implements implies
    import incdir include initial inout input inside instance int integer interconnect interface
    intersect join large let liblist library local localparam logic longint macromodule mailbox
    matches medium modport module nand negedge nettype new nexttime nmos nor noshowcancelled not
    null or output package packed parameter pmos posedge primitive priority process program
    property protected pulldown pullup pure rand randc randcase randsequence rcmos real realtime
    ref reg release repeat restrict return rnmos rpmos rtran scalared semaphore sequence shortint
    shortreal showcancelled signed small soft solve specify specparam static string strong struct
    super table tagged task this throughout time timeprecision timeunit tran tri triand trior
    trireg type typedef union unique unsigned until untyped use uwire var vectored virtual void
    wait wand weak while wildcard wire with within wor xnor xor
    """.split()  # noqa: SIM905
)


def plain(name: str) -> str:
    """`o.ranks[2].column$14` becomes `o_ranks_2_column`."""
    name = "_".join(re.findall(r"[^\W_]+", re.sub(r"\$\d+", "", name)))
    return f"{name}_" if name in KEYWORDS else name


class Names:
    """Those of one module. A name that is taken gets a number."""

    def __init__(self) -> None:
        self.taken: set[str] = set()

    def new(self, wanted: str) -> str:
        name, count = plain(wanted), 1
        while name in self.taken:
            count += 1
            name = f"{plain(wanted).rstrip('_')}_{count}"
        self.taken.add(name)
        return name
