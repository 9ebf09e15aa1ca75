"""Plots, tables and streams, as a notebook uses them."""

import gzip
import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import sogrand
from sogrand import SograndError
from sogrand_sim.reports.results import bler_table
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.curves import Curve
from sogrand_sim.runs.rows import Series

CODE = "ebch-8-4"


@pytest.fixture(scope="module")
def run():
    return sogrand.bler(CODE, "fixed,chase", [0, 1], frames=100)


def legend(panel):
    return [text.get_text() for text in panel.get_legend().get_texts()]


def test_a_plot_needs_no_file_and_shows_itself(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure = sogrand.plot(run, labels={"fixed": "ours"})
    assert isinstance(figure, Figure) and legend(figure.axes[0]) == ["ours", "chase"]
    assert figure._repr_png_().startswith(b"\x89PNG") and not list(tmp_path.iterdir())


def test_labels_keep_the_order_given_and_keep_files_apart(run, tmp_path):
    for seed in (1, 2):
        sogrand.bler(CODE, "fixed", 2, frames=200, seed=seed, out=tmp_path / f"{seed}.csv")
    runs = [run, tmp_path / "1.csv", tmp_path / "2.csv"]
    (panel,) = sogrand.plot(runs, labels=["a", "b", "c"]).axes
    assert legend(panel) == ["a: fixed", "a: chase", "b", "c"]
    assert list(panel.containers[0][0].get_ydata()) == list(run["fixed"].bler)
    with pytest.raises(SograndError, match=r"each run \(3\), or for each curve \(4\)"):
        sogrand.plot(runs, labels=["a"])
    with pytest.raises(SograndError, match="labels has 'float'"):
        sogrand.plot(run, labels={"float": "a"})


def test_two_plots_share_a_users_axes(run):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert sogrand.plot(run["fixed"], ax=right, labels="one") is figure
    sogrand.plot(run["fixed"], ax=right, labels="two")
    assert legend(right) == ["one", "two"] and not left.lines and not figure.texts
    lines = [handle[0] for handle in right.get_legend_handles_labels()[0]]
    assert lines[0].get_marker() != lines[1].get_marker()
    with pytest.raises(SograndError, match=r"one for each metric \(2\)"):
        sogrand.plot(run, metric="bler,ber", ax=left)


def test_a_run_shows_as_a_table_and_is_still_record_arrays(run):
    points = run["fixed"]
    assert isinstance(run, dict) and isinstance(points, np.recarray)
    assert len(repr(run).splitlines()) == 6 and run._repr_html_().count("<tr>") == 5
    assert (
        f"{points.bler[1]:.2e}" in str(points[1:]) and points[1:]._repr_html_().count("<tr>") == 2
    )
    for other in (points[["ebn0_db", "bler"]], points[::-1], points[:0], points[None]):
        assert other._repr_html_() is None and "dtype" in repr(other)
    assert pickle.loads(pickle.dumps(run))["fixed"].tolist() == points.tolist()


def test_names_stay_text_in_a_table():
    assert ":&lt;lambda&gt;" in sogrand.bler(CODE, lambda x, _: x, 9, frames=1)._repr_html_()


@pytest.mark.parametrize(
    ("errors", "said"), [(50, "fixed gains 0.301"), (200, "fixed loses 0.301")]
)
def test_a_negative_loss_is_called_a_gain(errors, said):
    def curve(name, errors):
        points = {2.0 + i: Counts(10**i * 3000, errors) for i in (0, 1)}
        return Curve(Series(name, CODE, 64, 16, "awgn", "", "{}"), points)

    assert said in bler_table([curve("float", 100), curve("fixed", errors)])


def joined(llr, **options):
    return np.concatenate([x.info for x in sogrand.decode_stream(llr, CODE, "fixed", **options)])


@pytest.fixture(scope="module")
def sent():
    info, _, llr = sogrand.transmit(CODE, 7, 12)
    return info, llr


def test_an_iterator_may_cut_the_frames_anywhere(sent):
    info, llr = sent
    flat = llr.ravel()

    def refilled():
        buffer = np.empty(48, np.float32)
        for piece in flat.reshape(-1, 48):
            buffer[:] = piece
            yield buffer

    uneven = [flat[:0], flat[:5].tolist(), flat[5:300].astype(">f4"), flat[300:]]
    for arrays in (iter(llr), iter([llr[:5], llr[5:]]), refilled(), iter(uneven)):
        assert (joined(arrays) == info).all()
    assert (joined(iter(flat.view(np.complex64).reshape(3, -1)), iq="qpsk") == info).all()
    assert (sogrand.decode(iter(llr), CODE, "fixed").info == info).all()
    info, _, llr = sogrand.transmit(CODE, 7, 12, puncture=4)
    assert (joined(iter(llr), puncture=4) == info).all()


def test_an_endless_iterator_is_answered_as_it_comes(sent):
    info, llr = sent
    results = sogrand.decode_stream(itertools.repeat(llr), CODE, "fixed")
    assert all((next(results).info[:12] == info).all() for _ in range(3))


def test_an_open_file_reads_as_its_name_does(sent, tmp_path, monkeypatch):
    info, llr = sent
    monkeypatch.chdir(tmp_path)
    Path("a.f32").write_bytes(b"head" + llr.tobytes())
    np.save("a.npy", llr)
    np.savetxt("a.txt", llr.reshape(12, -1))
    for name, mode, head in (("a.f32", "rb", 4), ("a.npy", "rb", 0), ("a.txt", "r", 0)):
        with Path(name).open(mode) as file:
            file.read(head)
            assert (joined(file) == info).all() and not file.closed
    with gzip.open(io.BytesIO(gzip.compress(llr.tobytes()))) as file:
        assert (joined(file, raw="float32") == info).all()
    with Path("a.f32").open() as file, pytest.raises(SograndError, match='with "rb"'):
        joined(file)
    with Path("a.npy").open("rb") as file:
        pass
    with pytest.raises(SograndError, match=r"cannot read a\.npy"):
        joined(file)


@pytest.mark.parametrize(("arrays", "said"), [
    ([], "has 0 LLRs"), ([np.ones(70)], "not a whole number of frames"),
    ([np.ones((8, 8, 3))], r"gave shape \(8, 8, 3\)"), ([np.ones(64), "x"], "array 1 of the"),
    ([np.ones(8, np.int8), np.ones(56)], "int8, and then float64"), ([np.ones(32) * 1j], "--iq"),
    ([np.ones(8), np.full(56, np.nan)], r"index \[8\]"),
])  # fmt: skip
@pytest.mark.filterwarnings("ignore")
def test_an_iterator_that_would_be_misread_is_refused(arrays, said):
    with pytest.raises(SograndError, match=said):
        joined(iter(arrays))
