"""A user's component decoder."""

import itertools
import pickle
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import sogrand
from sogrand import SograndError
from sogrand_model.families import by_name
from sogrand_model.second_look import SecondLook
from sogrand_model.soft_output import Soft
from sogrand_model.structure import Structure
from sogrand_model.turbo import turbo
from sogrand_sim.channels.link import Link
from sogrand_sim.decoders.users import UsersCode, UsersDecoder
from sogrand_sim.runs import run_file

CODE = "ebch-8-4"
EXAMPLE = Path(__file__).parent.parent / "examples" / "own_decoder.py"
exact = runpy.run_path(str(EXAMPLE))["exact"]
RUN = f"bler --code {CODE} --decoder mine:exact --ebn0 2 --out run.csv --frames"


@pytest.fixture
def mine(tmp_path):
    """Write the example to mine.py, with an edit."""

    def write(old="", new=""):
        (tmp_path / "mine.py").write_text(EXAMPLE.read_text().replace(old, new))

    write()
    yield write
    sys.modules.pop("mine", None)


def counts(path):
    rows = [row.counts for row in run_file.read(path)]
    return [sum(getattr(x, name) for x in rows) for name in ("frames", "bit_errors")]


@pytest.mark.parametrize("options", [
    {"column_code": "spc-4-3"}, {"structure": "gldpc", "column_code": "spc-8-7"},
    {"structure": "block"},
], ids=str)  # fmt: skip
def test_it_runs_in_the_models_loop(options):
    column = by_name(options["column_code"]) if "column_code" in options else None
    structure = Structure(by_name(CODE), options.get("structure", "product"), column)
    llr = Link(structure).frames(1.0, 0, 0, 12)[2].astype(np.float64)
    result = sogrand.decode(llr, CODE, exact, **options)

    def rule(half, _, inputs):
        code = structure.codes[half % 2]
        alpha = 0.75 if code.is_parity else 0.5
        pairs = zip(inputs, exact(inputs, UsersCode.of(code)), strict=True)
        return [Soft(x + e, alpha * e, x + e < 0, 0, 0) for x, e in pairs]

    for i, frame in enumerate(llr):
        expected = turbo(structure, frame, rule, structure.most_half_iterations(20), SecondLook())
        assert np.allclose(result.app[i].ravel(), expected.app)
        assert result.half_iterations[i] == expected.half_iterations


def test_it_sees_our_frames_and_the_matrices_that_info_gives():
    calls = []

    def spy(llr, code):
        calls.append((llr.copy(), code))
        llr[:] = 0  # which must harm nothing
        return llr

    options = {"structure": "block", "seed": 4}
    (curve,) = sogrand.bler(CODE, spy, 2, frames=3000, workers=1, **options).values()
    sent, _, llr = sogrand.transmit(CODE, 2, 3000, **options)
    assert (np.vstack([words for words, _ in calls]) == llr).all()
    assert max(len(words) for words, _ in calls) == 1024
    assert curve.bit_errors[0] == ((llr[:, :4] < 0) != sent).sum()
    facts, code = sogrand.info(CODE), calls[0][1]
    assert (code.H.tolist(), code.G.tolist()) == (facts["H"], facts["G"])
    assert code.H.shape == code.G.shape == (4, 8) and not (code.G @ code.H.T % 2).any()


def test_known_bits_and_infinite_extrinsics_leave_the_other_bits_their_say():
    llr, known = np.array([[-1.0, 2, 0.5, -0.3, 1, 0.7, 3]]), [[60.0]]
    result = sogrand.decode(llr, CODE, exact, structure="block", skip_bits=1)
    whole = np.hstack([known, llr])
    assert np.allclose(result.app, (whole + exact(whole, UsersCode.of(by_name(CODE))))[:, 1:])
    _, _, llr = sogrand.transmit(CODE, 0, 5)
    result = sogrand.decode(llr, CODE, lambda x, _: np.where(x < 1, np.inf, -np.inf), iterations=3)
    assert np.isfinite(result.app).all()


def test_the_exact_decoder_is_calibrated(tmp_path):
    picture = tmp_path / "bits.svg"
    (bins,) = sogrand.calibrate(
        CODE, decoder=exact, level="bit", frames=4000, plot=picture
    ).values()
    assert np.abs(bins.observed - bins.predicted)[bins.trials > 300].max() < 0.05
    assert ":exact" in picture.read_text()
    (bins,) = sogrand.calibrate(CODE, decoder=exact, frames=4000).values()
    assert 0.5 < (bins.predicted @ bins.trials) / bins.errors.sum() < 1.1


def test_decoders_of_one_name_stay_apart_and_a_changed_global_is_seen(tmp_path):
    def scaled(llr, code, by):
        return by[0] * exact(llr, code)

    by = [1]
    both = [partial(scaled, by=by), partial(scaled, by=[0])]
    run = partial(sogrand.bler, CODE, both, 2, out=tmp_path / "run.csv", plot=tmp_path / "run.svg")
    curves = run(frames=30)
    assert list(curves) == [f"{__name__}:scaled", f"{__name__}:scaled (2)"]
    first, second = (curve.block_errors[0] for curve in curves.values())
    assert first < 5 < 20 < second
    by[0] = 0.9
    with pytest.raises(SograndError, match="scaled has changed"):
        run(frames=40)


def test_a_run_carries_on_and_notices_an_edit(cli, mine):
    cli(RUN.replace("run.csv", "whole.csv"), 150, "--workers", 1)
    cli(RUN, 60, "--workers", 3)
    cli(RUN, 100)
    assert "warning" not in cli.stderr
    mine("return np", "return 0.9 * np")
    assert "mine:exact has changed since it ran in run.csv" in cli.fails(RUN, 150)
    mine("# their", "# these are their")
    cli(RUN, 150)
    assert "the source of mine:exact has changed" in cli.stderr
    assert counts("run.csv") == counts("whole.csv")


def test_a_run_keeps_what_it_had_when_the_decoder_fails(tmp_path):
    calls, limit = itertools.count(), 4

    def flaky(llr, code):
        return exact(llr, code) * (1 if next(calls) < limit else np.nan)

    run = partial(sogrand.bler, CODE, flaky, 4, frames=3000, workers=1, structure="block")
    with pytest.raises(SograndError, match="returned NaN"):
        run(out=tmp_path / "run.csv")
    assert 0 < counts(tmp_path / "run.csv")[0] < 3000
    limit = np.inf
    run(out=tmp_path / "run.csv")
    run(out=tmp_path / "whole.csv")
    assert counts(tmp_path / "run.csv") == counts(tmp_path / "whole.csv")


@pytest.mark.parametrize(("old", "new", "said"), [
    ("- llr\n", "- lr\n", "raised NameError: name 'lr' is not defined, at mine.py, line 18"),
    ("- llr\n", "- llr.T[:3]\n", "raised ValueError: operands could not"),
    ("return np.transpose(app) - llr", "raise SystemExit", "raised SystemExit, at mine.py"),
    ("np.transpose(app) - llr", "llr[0]", "returned shape (8,)"),
    ("np.transpose(app) - llr", "None", "returned NoneType"),
    ("np.transpose(app) - llr", "llr < 0", "returned ndarray of bool"),
    ("np.transpose(app) - llr", "llr * np.nan", "returned NaN, for bit 0 of word 0"),
    ("np.transpose(app) - llr", "llr, 3", "making an array of what the decoder mine:exact"),
    ("import sogrand", "import (", "loading the decoder mine:exact raised SyntaxError"),
    ("def exact", "def other", "has no attribute 'exact'"),
    ("def exact", "exact = 3\ndef other", "must be a function, not int"),
])  # fmt: skip
def test_a_fault_gets_one_line_that_names_it(old, new, said, cli, mine):
    mine(old, new)
    assert said in cli.fails(RUN, 5)


@pytest.mark.parametrize(("name", "said"), [
    ("mine.py:exact", "give mine:decode"), ("mine:", "MODULE:NAME"), ("mine", "MODULE:NAME"),
    ("absent:exact", "No module named 'absent'"), ("mine:exact,fixed", "must be one of"),
])  # fmt: skip
def test_a_wrong_name_is_refused(name, said, cli, mine):
    np.save("llr.npy", np.ones((8, 8)))
    assert said in cli.fails(f"decode llr.npy --code {CODE} --out out.npz --decoder", name)


def test_a_worker_without_the_file_is_sent_it(cli, mine, tmp_path):
    """Python pickles a cached function by its name alone."""
    mine("def exact", "import functools\n@functools.cache\ndef two(): return 2\ndef exact")
    task = pickle.dumps([UsersDecoder.of("mine:two"), UsersDecoder.of(lambda: 3)])
    (tmp_path / "mine.py").unlink()
    script = "import pickle, sys; print(*(x.function() for x in pickle.load(sys.stdin.buffer)))"
    assert subprocess.check_output([sys.executable, "-c", script], input=task).split() == [
        b"2",
        b"3",
    ]


def test_a_cluster_gives_the_same_counts(cli, mine):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        cli(RUN, 100, "--scheduler", cluster.scheduler_address)
    cli(RUN.replace("run.csv", "local.csv"), 100)
    assert counts("run.csv") == counts("local.csv")
