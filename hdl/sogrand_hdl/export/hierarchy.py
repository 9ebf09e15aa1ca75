"""A block's submodules become instances if they are blocks too, and else part of its own logic."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from amaranth import ClockSignal, DomainRenamer, Fragment, Instance, Module, ResetSignal, Signal
from amaranth.hdl._ir import RequirePosedge

from ..block import Block, wires_of


def clock_port(domain: str) -> str:
    return "aclk" if domain == "sync" else f"{domain}_aclk"


def reset_port(domain: str) -> str:
    return f"{clock_port(domain).removesuffix('aclk')}aresetn"


@contextmanager
def blocks_as_instances(m: Module, define: Callable[[Block], str]) -> Iterator[None]:
    """Replaces each block among the submodules by an instance of the module that `define` names.

    Left to itself, Amaranth would write each copy's module anew, with ports of its choosing.
    Meanwhile, the signals on an instance's ports are named after it.
    """
    own_names: list[tuple[Signal, str]] = []
    for name, (block, location) in list(m._named_submodules.items()):
        if isinstance(block, Block):
            m._named_submodules[name] = (_instance(block, define(block)), location)
            for _, _, signal in wires_of(block):
                own_names.append((signal, signal.name))
                signal.name = f"{name}__{signal.name}"
    try:
        yield
    finally:
        for signal, own_name in own_names:
            signal.name = own_name


def _instance(block: Block, module: str) -> Instance:
    wires = []
    for domain in block.domains:
        wires.append(("i", clock_port(domain), ClockSignal(domain)))
        wires += [("i", reset_port(domain), ~ResetSignal(domain))] if block.resets else []
    wires += [("i" if into else "o", name, value) for into, name, value in wires_of(block)]
    return Instance(module, *wires)


def flatten(fragment: Fragment) -> None:
    """Moves the logic of each plain submodule, such as a `lib.fifo`, into the fragment itself.

    Its signals, memories and own clock domains then have its name before theirs.
    """
    submodules, fragment.subfragments = fragment.subfragments, []
    for number, (inner, name, location) in enumerate(submodules):
        if isinstance(inner, RequirePosedge):  # the writer takes no other edge
            continue
        if type(inner) is not Fragment:  # a memory or an instance
            fragment.add_subfragment(inner, name, src_loc=location)
            continue
        name = name or f"submodule{number}"
        flatten(inner)
        inner = DomainRenamer({domain: f"{name}_{domain}" for domain in inner.domains})(inner)
        fragment.add_domains(inner.domains.values())
        for signal in _driven(inner):
            signal.name = f"{name}_{signal.name}"
        for domain, statements in inner.statements.items():
            fragment.add_statements(domain, statements)
        for each, own_name, location in inner.subfragments:
            fragment.add_subfragment(each, f"{name}_{own_name}", src_loc=location)


def _driven(fragment: Fragment) -> list[Signal]:
    statements = [statement for each in fragment.statements.values() for statement in each]
    signals = {id(x): x for statement in statements for x in statement._lhs_signals()}
    return [signal for signal in signals.values() if isinstance(signal, Signal) and signal.name]
