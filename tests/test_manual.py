"""The manual says what the code and the stored measurements say."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from measure import DOCS
from measure.manual import PAGES, filled
from sogrand.cli.arguments import parse

pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pages
def test_the_tables_are_up_to_date(page):
    assert page.read_text(encoding="utf-8") == filled(page), "run `make manual`"


@pages
def test_links_lead_somewhere_and_commands_parse(page):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for line in re.findall(r"^sogrand ((?:.*\\\n)*.*)", text, re.M):
        assert parse(shlex.split(line.replace("\\\n", ""), comments=True))["command"]


@pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")
def test_the_tutorial_runs_as_written(tmp_path):
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", text))
    command = f'sogrand() {{ {shlex.quote(sys.executable)} -m sogrand "$@"; }}\n'
    log = subprocess.check_output(["sh", "-ec", command + script], cwd=tmp_path, text=True)
    assert "n = 12, k = 7" in log and "n = 144, k = 49" in log and "PASS" in log
    assert (tmp_path / "run.png").exists()
