"""Each part imports only those below it."""

import ast
import importlib.util
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sogrand_hdl
from sogrand_hdl.block import Block

ROOT = Path(__file__).parent.parent
# From the bottom up. A module belongs to the longest name here that starts its own.
ORDER = [
    "sogrand_model", "sogrand_support",
    "sogrand_hdl", "sogrand_hdl.component", "sogrand_hdl.engine", "sogrand_hdl.design",
    "sogrand_hdl.ports", "sogrand_hdl.encoders", "sogrand_hdl.core", "sogrand_hdl.ofec",
    "sogrand_hdl.link", "sogrand_hdl.components", "sogrand_hdl.export",
    "sogrand_sim", "sogrand_sim.kernels", "sogrand_sim.channels", "sogrand_sim.decoders",
    "sogrand_sim.runs", "sogrand_sim.reports", "sogrand_sim.floors", "sogrand_sim.choosing",
    "sogrand_synth",
]  # fmt: skip


def height(module):
    owners = [name for name in [*ORDER, "sogrand"] if f"{module}.".startswith(f"{name}.")]
    return [*ORDER, "sogrand"].index(max(owners, key=len)) if owners else -1


@pytest.mark.parametrize("part", ["model", "hdl", "sim", "synth"])
def test_imports_point_down(part):
    paths = list((ROOT / part).rglob("*.py"))
    assert paths
    for path in paths:
        module = ".".join(path.relative_to(ROOT / part).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = "." * getattr(node, "level", 0) + (getattr(node, "module", "") or "")
                start = start and importlib.util.resolve_name(start, module.rpartition(".")[0])
                for name in (f"{start}.{alias.name}".lstrip(".") for alias in node.names):
                    assert height(name) <= height(module), f"{module} imports {name}"


def test_generate_does_not_import_the_simulator(tmp_path):
    script = (
        "import sys; from sogrand.cli import main\n"
        "assert main('generate --code ebch-8-4 --structure block --out ip'.split()) == 0\n"
        "assert not {'sogrand_sim', 'numba'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)


def test_help_info_and_encode_load_neither_amaranth_nor_numba(tmp_path):
    script = """if True:
        import contextlib, sys
        import sogrand
        from sogrand.cli import COMMANDS, main
        for line in (["--help"], *([command, "--help"] for command in COMMANDS)):
            with contextlib.suppress(SystemExit):
                main(line)
        sogrand.info("ebch-32-26", programmable=True)
        sogrand.encode([1] * 105, "ebch-16-11", crc=16).tofile("bits.txt", " ")
        assert main("info --code ebch-32-21 --json".split()) == 0
        assert main("encode bits.txt --code ebch-8-4 --out words.npy".split()) == 0
        sys.exit(", ".join({"amaranth", "numba", "llvmlite"} & sys.modules.keys()) or None)
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_each_blocks_docstring_lists_its_parameters():
    for module in pkgutil.walk_packages(sogrand_hdl.__path__, "sogrand_hdl."):
        importlib.import_module(module.name)
    kinds = [Block]
    for kind in kinds:
        kinds += [x for x in kind.__subclasses__() if x.__module__.startswith("sogrand_hdl.")]
        if "__init__" in vars(kind):
            listed = re.findall(
                r"(?m)^    (\w+): ", inspect.getdoc(kind).partition("Parameters:")[2]
            )
            assert listed == list(inspect.signature(kind.__init__).parameters)[1:], kind
    assert len(kinds) > 40
