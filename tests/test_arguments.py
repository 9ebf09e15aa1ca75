# amaranth: UnusedElaboratable=no
"""Every argument of the public API, given a wrong type or value, or where it has no effect."""

import inspect
import random
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError, SograndWarning
from sogrand import options as groups
from sogrand.components import Decoder, Encoder, Receiver, Transmitter

CODE = "ebch-8-4"
SMALL = {"code": CODE, "workers": 1}
MODES = {"modes": [{"code": CODE}], "marker": "ccsds"}
FRAMES = {"llr": np.full((2, 8, 8), 3.0), "decoder": "fixed"}
FADING = {"channel": "rician", "k_factor": 2, "fading_blocks": 2}
CORE = groups.FIXED | groups.HARDWARE | groups.NAME
DECODING = groups.SETTINGS | groups.HARDWARE
# Each function, arguments that are right, and the options that it has beside its own.
CALLS = {
    sogrand.info: ({"code": CODE}, groups.CODE | groups.FIXED),
    sogrand.choose: ({"bits": 16, "rate": 0.5}, {}),
    sogrand.encode: ({"code": CODE, "bits": np.zeros((2, 4, 4))}, groups.FRAMING),
    sogrand.encode_stream: (MODES | {"bits": np.zeros(16)}, groups.LINK | groups.MODE | groups.PAD),
    sogrand.transmit: ({"code": CODE, "ebn0": 2, "frames": 2} | FADING, groups.channel_options()),
    sogrand.decode: (SMALL | FRAMES, groups.READING | DECODING),
    sogrand.decode_stream: (SMALL | FRAMES, groups.READING),
    sogrand.bler: (SMALL | {"decoder": "fixed", "ebn0": 0, "frames": 3, "errors": 2}, DECODING),
    sogrand.floor: (SMALL | {"decoder": "fixed", "ebn0": 4, "frames": 3, "seconds": 0.1}, {}),
    sogrand.plot: ({"runs": "run.csv", "out": "run.png"}, {}),
    sogrand.calibrate: ({"code": CODE, "frames": 3}, groups.ONE_PASS),
    sogrand.reproduce: ({"figure": 5}, {}),
    sogrand.sweep: (SMALL | {"ebn0": 2, "vary": {"steps": [4]}}, {}),
    sogrand.generate: ({"code": CODE, "out": "ip"}, CORE),
    sogrand.synth: ({"code": CODE, "target": "asic"}, {}),
    Decoder: ({"code": CODE}, CORE),
    Encoder: ({"code": CODE}, {}),
    Transmitter: ({"code": CODE, "marker": "ccsds"}, groups.RECEIVER),
    Receiver: ({"code": CODE, "marker": "ccsds"}, {}),
}
# Where the long work would begin. No argument is looked at after that.
LONG_WORK = (
    "sogrand_hdl.export.bundle.bundle",
    "sogrand_sim.choosing.race.race",
    "sogrand_sim.reports.plots.new_figure",
    "sogrand_sim.reports.reproduce.reproduce",
    "sogrand_sim.runs.pools._cluster",
    "sogrand_synth.report.Stages",
    "sogrand_synth.sweep.Stages",
)
NEVER_RIGHT = (1j, len, object())
AWKWARD = (
    True, False, 2, 0, -1, 2.0, 2.5, np.nan, np.inf, 10**400, Fraction(1, 2), "x", "", "2", b"x",
    "a\0b", "x" * 5000, Path("x"), [], [2], ["x"], [None], [[1], [1, 0]], {2}, {"steps": 2},
    {"steps": [None]}, np.array([2]), np.array(2), np.int64(2), np.float32(2), np.True_,
)  # fmt: skip
NAMED_OTHERWISE = {"llr": "LLRs", "runs": "run"}


class WorkBegins(Exception):
    pass


def refusal(function, arguments):
    try:
        result = function(**arguments)
        if inspect.isgenerator(result):
            list(result)
    except SograndError as error:
        return str(error)
    except WorkBegins:
        pass
    return None


@pytest.fixture
def no_long_work(monkeypatch, tmp_path):
    def stop(*_, **__):
        raise WorkBegins

    monkeypatch.chdir(tmp_path)
    for name in LONG_WORK:
        monkeypatch.setattr(name, stop)


def test_the_sweep_has_the_whole_api():
    public = {getattr(sogrand, name) for name in sogrand.__all__}
    assert set(filter(inspect.isfunction, public)) == set(filter(inspect.isfunction, CALLS))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_any_argument_works_or_is_refused_by_its_name(function, no_long_work, seed):
    sogrand.bler(CODE, "fixed", 2, frames=3, workers=1, out="run.csv")
    right, options = CALLS[function]
    assert refusal(function, right) is None
    rng = random.Random(seed)
    for name in [*inspect.signature(function).parameters, *options]:
        if name == "options":
            continue
        for value in NEVER_RIGHT:
            message = refusal(function, right | {name: value}) or "it was taken"
            assert NAMED_OTHERWISE.get(name, name) in message, (name, value)
        for value in rng.sample(AWKWARD, 8):
            assert "\n" not in (refusal(function, right | {name: value}) or ""), (name, value)


@pytest.mark.parametrize(("call", "said"), [
    (lambda: sogrand.bler(CODE, lambda x: x, 2), "raised TypeError: .* but 2 were given"),
    (lambda: sogrand.bler(CODE, ["fixed", 3], 2), "decoder must be text or a function, not 3"),
    (lambda: Decoder(CODE, lanes=2.0), "lanes must be a whole number, not 2.0"),
    (lambda: Decoder(CODE, name=3), "name must be text, not 3"),
    (lambda: Encoder(CODE, parallel="no"), "parallel must be True or False, not 'no'"),
    (lambda: Decoder(CODE).quantise([1, np.nan]), "NaN, at flat index 1"),
    (lambda: Decoder(CODE).quantise([1j]), "complex"),
    (lambda: Decoder(CODE).quantise(["x"]), "not numbers"),
])  # fmt: skip
def test_what_a_refusal_says(call, said):
    with pytest.raises(SograndError, match=said):
        call()


def test_numpys_numbers_and_a_fraction_are_numbers():
    core = Decoder(CODE, lanes=np.int64(2), beat=np.uint8(2), alpha=Fraction(1, 2))
    assert core.quantise(np.array([np.inf, -1], np.float32)).tolist() == [31, -5]


@pytest.mark.parametrize(("decoder", "options", "setting", "reason"), [
    ("float", {}, {"doubt": 5}, "no frame gets a second look"),
    ("unquantised", {}, {"doubt": 5}, "no frame gets a second look"),
    ("fixed", {"second_look": 0}, {"doubt": 5}, "no frame gets a second look"),
    ("fixed", {"code": "bch-7-4"}, {"doubt": 5}, "no frame gets a second look"),
    ("float", {"iterations": 2}, {"second_look": 4}, "needs a later half-iteration"),
    ("fixed", {"iterations": 4}, {"late_boost": 0.25}, "fifth iteration"),
    ("float", {"structure": "block"}, {"iterations": 3}, "one pass"),
    ("fixed", {"structure": "block"}, {"alpha": 0.25}, "one pass"),
    ("fixed", {"structure": "block"}, {"second_look": 2}, "one pass"),
    ("fixed", {"code": "spc-5-4"}, {"steps": 8}, "with 1 either way"),
    ("fixed", {"code": "spc-5-4"}, {"list_size": 3}, "with 1 either way"),
    ("fixed", {}, {"generator": True}, "given by its name"),
    ("fixed", {}, {"rtl_frames": 5}, "on fixed"),
    ("float", {"second_look": 2}, {"doubt": 5}, None),
    ("float", {"iterations": 2}, {"second_look": 3}, None),
    ("fixed", {}, {"second_look": 100}, None),
    ("fixed", {"iterations": 5}, {"late_boost": 0.4}, None),
    ("fixed", {"code": "spc-5-4", "column_code": CODE}, {"steps": 2}, None),
    ("float,fixed", {}, {"doubt": 1}, None),
], ids=str)  # fmt: skip
def test_a_warning_says_just_when_a_setting_changes_nothing(decoder, options, setting, reason):
    def counts(**more):
        curves = sogrand.bler(decoder=decoder, ebn0=0, frames=300, **SMALL | options | more)
        return [x[["bit_errors", "half_iterations", "queries"]].tolist() for x in curves.values()]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert (counts() == counts(**setting)) == bool(reason)
    said = [str(each.message) for each in caught if each.category is SograndWarning]
    flag = f"--{next(iter(setting)).replace('_', '-')} has no effect"
    assert [flag in each and reason in each for each in said] == [True] * bool(reason)


@pytest.mark.parametrize(("function", "more"), [
    *((each, {"code": "spc-5-4", "list_size": 3})
      for each in (sogrand.info, sogrand.generate, sogrand.synth, Decoder)),
    (sogrand.calibrate, {"code": "spc-5-4", "steps": 8}),
    (sogrand.decode, {"decoder": "float", "doubt": 5}),
    (sogrand.floor, {"decoder": "float", "doubt": 5}),
    (sogrand.sweep, {"steps": 8}),
    (sogrand.reproduce, {"figure": 2, "errors": 5}),
])  # fmt: skip
def test_every_function_gives_that_warning(function, more, no_long_work):
    flag = list(more)[-1].replace("_", "-")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert refusal(function, CALLS[function][0] | more) is None
    assert sum(f"--{flag} has no effect" in str(each.message) for each in caught) == 1
