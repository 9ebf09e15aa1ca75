"""The options of a test run, and the sign-off report, gathered from what each check records."""

import gc
import json
import subprocess
from collections import defaultdict
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path

import pytest
from filelock import FileLock

from sogrand_support.scratch import cache_folder
from sogrand_support.storage import write_text
from sogrand_support.tables import markdown

COMMITS = "Commits that were checked"
RESUMED, PASSED = pytest.StashKey(), pytest.StashKey()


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


@contextmanager
def _passed(config):
    """The rows of the report from each check that has passed. They are stored beside it."""
    path = Path(config.getoption("--signoff")).with_suffix(".json")
    with FileLock(cache_folder() / "signoff.lock"):  # the workers share the file
        checks = json.loads(path.read_text()) if path.exists() else {}
        yield checks
        lines = (f"{json.dumps(name)}: {json.dumps(checks[name])}" for name in sorted(checks))
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _commit():
    found = subprocess.run(["git", "describe", "--always", "--dirty"], capture_output=True)
    return found.stdout.decode().strip()


def _name(item):
    return f"{item.nodeid}, seed {item.config.getoption('--seed')}"


# The stored passes are read before a check's fixtures are set up, and written after they are gone,
# since those may change the working folder or break the writing of files.
@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    if item.config.getoption("--signoff") is not None:
        with _passed(item.config) as checks:
            item.stash[RESUMED] = item.config.getoption("--resume") and _name(item) in checks
            if item.stash[RESUMED]:
                item.user_properties += map(tuple, checks[_name(item)])
            else:
                checks.pop(_name(item), None)
                item.user_properties.append((COMMITS, {"commit": _commit()}))
    yield


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Give True in place of running a check that has passed before."""
    return pyfuncitem.stash.get(RESUMED, False) or None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield  # raises, unless the check passed
    item.stash[PASSED] = True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    yield
    if item.config.getoption("--signoff") is not None and PASSED in item.stash:
        with _passed(item.config) as checks:
            checks[_name(item)] = item.user_properties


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
