"""The timing constraints, for each vendor's tools."""

from .template import Files

CLOCK_MHZ = 100
PERIOD_NS = f"{1000 / CLOCK_MHZ:.3f}"


def constraints(sample_clock: bool = False) -> Files:
    """Between two clocks, only Gray-coded pointers and the queue's data cross. Each must arrive
    within a period, so that at most one bit of a pointer is ever in flight."""
    clocks = ["aclk", "sample_aclk"] if sample_clock else ["aclk"]
    crossings = [clocks, clocks[::-1]] if sample_clock else []
    sdc = [f"create_clock -name {x} -period {PERIOD_NS} [get_ports {x}]" for x in clocks]
    xdc = list(sdc)
    lpf = [f'FREQUENCY PORT "{x}" {CLOCK_MHZ} MHz;' for x in clocks]
    for source, sink in crossings:
        path = f"-from [get_clocks {source}] -to [get_clocks {sink}]"
        sdc += [f"set_max_delay {path} {PERIOD_NS}", f"set_false_path -hold {path}"]
        xdc.append(f"set_max_delay -datapath_only {path} {PERIOD_NS}")
        lpf.append(f'MAXDELAY FROM CLKNET "{source}" TO CLKNET "{sink}" {PERIOD_NS} NS;')
    about = f"The one clock, at {CLOCK_MHZ} MHz. No path is false or multicycle"
    if sample_clock:
        about = f"The receiver's two clocks, at {CLOCK_MHZ} MHz, and the paths between them"
    files = {
        ".sdc": (sdc, about),
        ".xdc": (xdc, "The same for AMD's tools"),
        ".lpf": (lpf, "The same for Lattice's"),
    }
    return {ending: ("\n".join(lines) + "\n", doc) for ending, (lines, doc) in files.items()}
