"""This fills in the blanks of the texts in `templates/`."""

import string
from importlib import resources

Files = dict[str, tuple[str, str]]  # by the ending of its name: a file's text, and what it is


class _Template(string.Template):
    delimiter = "@"  # Verilog has its own use for the dollar


def text_of(template: str) -> str:
    return resources.files(__package__).joinpath("templates", template).read_text("utf-8")


def fill(template: str, **values: object) -> str:
    return _Template(text_of(template)).substitute(values)
