"""The options of a test run, and the sign-off report, gathered from what each check records."""

import gc
import json
import subprocess
from collections import defaultdict
from numbers import Integral
from pathlib import Path

import pytest

from sogrand_support.storage import digest, write_text
from sogrand_support.tables import markdown

COMMITS = "Commits that were checked"


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=1, help="of the benches and the random faults")
    parser.addoption("--draw", type=int, default=0, help="chooses the one random core")
    parser.addoption("--every-case", action="store_true", help="run the benches on them all")
    parser.addoption("--signoff", metavar="REPORT", help="run tb/ in full, and write this report")
    parser.addoption("--resume", action="store_true", help="keep what the last sign-off passed")


def pytest_configure(config):
    gc.set_threshold(100_000)  # Amaranth and Numba make millions of objects, and free few
    config.addinivalue_line("markers", "signoff_only: too long for `make test`")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--signoff") is None and not config.getoption("--every-case"):
        items[:] = [item for item in items if not item.get_closest_marker("signoff_only")]


def _kept_rows(item):
    """The file that holds a check's rows of the report, once it has passed."""
    name = digest([item.nodeid, str(item.config.getoption("--seed"))])
    return item.config.rootpath / "build" / "signoff" / f"{name}.json"


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Give True in place of running a check that has passed before."""
    option, kept = pyfuncitem.config.getoption, _kept_rows(pyfuncitem)
    if option("--signoff") is None:
        return None
    if option("--resume") and kept.exists():
        pyfuncitem.user_properties += map(tuple, json.loads(kept.read_text()))
        return True
    kept.unlink(missing_ok=True)
    found = subprocess.run(["git", "describe", "--always", "--dirty"], capture_output=True)
    pyfuncitem.user_properties.append((COMMITS, {"commit": found.stdout.decode().strip()}))
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield  # raises, unless the check passed
    if item.config.getoption("--signoff") is not None:
        kept = _kept_rows(item)
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_text(kept, json.dumps(item.user_properties))


@pytest.fixture
def seed(request):
    return request.config.getoption("--seed")


@pytest.fixture
def signoff(request):
    return request.config.getoption("--signoff") is not None


@pytest.fixture
def report(request):
    """`report(section, **cells)` adds a row to the section's table."""

    def add(section, **cells):
        # As text, since a parallel worker can send back only plain values.
        row = {k: f"{x:,}" if isinstance(x, Integral) else str(x) for k, x in cells.items()}
        request.node.user_properties.append((section, row))

    return add


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    if (path := config.getoption("--signoff")) is None:
        return
    stats, sections = terminalreporter.stats, defaultdict(list)
    failed = [result.nodeid for kind in ("failed", "error") for result in stats.get(kind, ())]
    results = [result for kind in ("passed", "failed") for result in stats.get(kind, ())]
    for result in sorted(results, key=lambda result: result.nodeid):
        for section, cells in result.user_properties:
            if cells not in sections[section]:  # several checks may share a row
                sections[section].append(cells)
    counts = ", ".join(
        f"{len(stats.get(kind, ()))} {kind}" for kind in ("passed", "failed", "skipped")
    )
    lines = [
        "# Sign-off report",
        "",
        f"Written by `make signoff`, with seed {config.getoption('--seed')}: {counts}.",
    ]
    if exitstatus not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        lines.append("- The run was cut short, so checks are missing.")
    lines += [f"- Failed: `{name}`" for name in failed]
    lines += [
        f"- Skipped: `{result.nodeid}`: {result.longrepr[2].removeprefix('Skipped: ')}"
        for result in stats.get("skipped", ())
    ]
    for section, rows in sections.items():
        header = [name.replace("_", " ") for name in rows[0]]
        lines += [
            "",
            f"## {section}",
            "",
            markdown(header, [list(row.values()) for row in rows]),
        ]
    write_text(Path(path), "\n".join(lines) + "\n")
    terminalreporter.write_line(f"The report is {path}")
