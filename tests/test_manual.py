"""The manual says what the code and the stored measurements say."""

import re
import shlex

import pytest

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
