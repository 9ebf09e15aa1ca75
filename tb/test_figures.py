"""No figure in the manual is older than the code that it describes."""

import importlib

import pytest

SCRIPTS = {
    "datasheet": "make datasheet",
    "error_rates": "make results",
    "figures": "make figures",
    "speed": "make bench ARGS=--save",
}


@pytest.mark.parametrize("script", SCRIPTS)
def test_no_figure_is_stale(script, signoff, report):
    if not signoff:
        pytest.skip("it generates every core of the datasheet: `make signoff` runs it")
    measurements = importlib.import_module(f"measure.{script}").measurements()
    stale = {each.path.name: makers for each in measurements if (makers := each.stale())}
    report(
        "Stored figures", made_by=f"`{SCRIPTS[script]}`", files=len(measurements), stale=len(stale)
    )
    assert not stale, f"run `{SCRIPTS[script]}`"
