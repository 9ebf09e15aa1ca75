"""Every Python that the package allows gives the same Verilog."""

import os
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from amaranth import Fragment, Module, Signal, tracer
from packaging.specifiers import SpecifierSet

import sogrand
from sogrand_hdl.export.verilog import design_digest
from sogrand_hdl.logic import reg, wire

from .cases import CASES, resolve

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
ALLOWED = SpecifierSet(PROJECT["project"]["requires-python"])
OURS = "{}.{}".format(*sys.version_info)
OTHERS = [version for version in ALLOWED.filter(f"3.{x}" for x in range(30)) if version != OURS]
NEEDED = ("amaranth", "filelock", "numpy", "pyosys", "scipy")  # by `generate`
CORES = ("block", "packed", "programmable")
GENERATE = """
import sys
from pathlib import Path
import sogrand
from tb.cases import CASES
for name in sys.argv[2:]:
    sogrand.generate(**CASES[name], out=Path(sys.argv[1], name))
"""


def test_a_name_comes_from_the_text_of_the_source():
    m = Module()
    a = Signal(4)
    total = reg(m, a + 1)
    doubled = wire(m, total * 2)
    low, high = wire(m, a[:2]), wire(m, a[2:])
    rows = [wire(m, bit) for bit in a]
    names = [x.name for x in (total, doubled, low, high, rows[0])]
    assert names == ["total", "doubled", "low", "high", "rows"]

    def _unassigned():
        return reg(m, a)

    assert _unassigned().name == "unassigned"
    Fragment.get(m, None)  # or Amaranth would warn that it was never used


def test_writing_verilog_leaves_amaranth_as_it_was(tmp_path):
    sogrand.generate("spc-4-3", structure="block", out=tmp_path / "ip")
    assert {tracer.get_var_name.__module__, tracer.get_src_loc.__module__} == {tracer.__name__}


def test_a_cache_does_not_serve_another_python(monkeypatch):
    design = resolve(CASES["block"])[2]
    ours = design_digest(design)
    monkeypatch.setattr(sys, "version", "another")
    assert design_digest(design) != ours


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def find_python(version, folder):
    """An interpreter of this version: one on PATH, or else one that a package manager makes."""
    for place in os.get_exec_path():
        found = shutil.which(f"python{version}", path=place)
        if found and succeeds(found, "-c", "import ensurepip"):
            return found
    makers = {
        "micromamba": ["create", "-y", "-c", "conda-forge", f"python={version}", "-p", folder],
        "uv": ["venv", "--python", version, folder],
    }
    for maker, arguments in makers.items():
        if shutil.which(maker) and succeeds(maker, *arguments):
            return folder / "bin" / "python"
    pytest.skip(f"python{version} is not on PATH, and neither micromamba nor uv could make it")


def verilog_from(python, folder):
    """Each file's text, generated with an empty cache."""
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    path = os.pathsep.join(sorted({str((ROOT / package).parent) for package in packages}))
    env = os.environ | {"PYTHONPATH": path, "SOGRAND_CACHE": str(folder / "cache")}
    subprocess.run([python, "-c", GENERATE, folder / "ip", *CORES], env=env, check=True)
    return {str(x.relative_to(folder)): x.read_text() for x in folder.glob("ip/*/*coder.v")}


@pytest.fixture(scope="module")
def ours(request, tmp_path_factory):
    if request.config.getoption("--signoff") is None:
        pytest.skip("`make signoff` installs the other Pythons")
    return verilog_from(sys.executable, tmp_path_factory.mktemp("ours"))


@pytest.mark.parametrize("version", OTHERS)
def test_another_python_gives_the_same_verilog(version, ours, report, tmp_path):
    python = tmp_path / "venv" / "bin" / "python"
    base = find_python(version, tmp_path / "base")
    subprocess.run([base, "-m", "venv", tmp_path / "venv"], check=True)
    pins = [f"{name}=={metadata.version(name)}" for name in NEEDED]
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, *pins], check=True)
    subprocess.run([*install, "--no-deps", "--editable", ROOT], check=True)

    theirs = verilog_from(python, tmp_path / "theirs")
    different = [name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)]
    report(
        "The same Verilog from each Python",
        python=version,
        compared_with=OURS,
        configurations=", ".join(CORES),
        files=len(ours),
        files_that_differ=len(different),
    )
    assert len(ours) > len(CORES)
    assert not different
