"""The manual says what the code and the stored measurements say."""

import re
import shlex
import shutil
import string
import subprocess
import sys

import pytest

from measure import DOCS
from measure.manual import PAGES, filled
from sogrand.cli.arguments import parse

pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pages
def test_the_tables_are_up_to_date(page):
    assert page.read_text(encoding="utf-8") == filled(page), "run `make manual`"


@pages
def test_links_lead_somewhere_and_commands_parse(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", text):
        target = page.parent / (link or page.name)
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), (link, anchor)
    variables = dict(re.findall(r'(?m)^(\w+)="(.*)"$', text))
    for line in re.findall(r"^sogrand ((?:.*\\\n)*.*)", text, re.M):
        line = string.Template(line.replace("\\\n", "")).substitute(variables)
        assert parse(shlex.split(line, comments=True))["command"]


@pytest.mark.signoff_only
@pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")
def test_the_tutorial_runs_as_written(tmp_path):
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", text))
    command = f'sogrand() {{ {shlex.quote(sys.executable)} -m sogrand "$@"; }}\n'
    command += f'python() {{ {shlex.quote(sys.executable)} "$@"; }}\n'
    log = subprocess.check_output(["sh", "-ec", command + script], cwd=tmp_path, text=True)
    assert "n = 12, k = 7" in log and "n = 144, k = 49" in log and "PASS" in log
    waiting, keeping_up = re.findall(r"([\d,]+) stalls?, ([\d,]+) frames? cut short", log)
    assert waiting[0] != "0" == waiting[1] and keeping_up[0] == "0" != keeping_up[1]
    assert int(re.search(r"SOGRAND_SHORTEST_INTERVAL (\d+)", log)[1]) <= 400
    assert (tmp_path / "run.png").exists() and "the file is back" in log
