"""An ordinary file reads as a clean one does, and a broken one is refused with its place."""

import gzip
import io
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import sogrand
from sogrand.readers.frames import Reader
from sogrand.readers.matrices import read_code
from sogrand.readers.values import Values
from sogrand_model.code import Code
from sogrand_model.errors import SograndError, SograndWarning
from sogrand_model.families import by_name

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
CODE = by_name("ebch-16-11")
H = CODE.h
LLRS = np.random.default_rng(0).normal(2, 2, (3, 4, 4)).round(2)


@pytest.fixture(scope="module")
def put(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="file.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


def read_frames(given, shape, binary):
    return Reader(Values(given, binary), shape).whole()


def saved(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


def lines(rows, between=" ", form="{}"):
    return "".join(between.join(form.format(x) for x in row) + "\n" for row in rows)


def alist(h, padded=True, weights=True, rows=True):
    sections = [[(np.flatnonzero(x) + 1).tolist() for x in m] for m in (h.T, h)]
    most = [max(map(len, section)) for section in sections]
    out = [h.shape[::-1], most] + [[len(x) for x in section] for section in sections] * weights
    for section, size in zip(sections[: 1 + rows], most, strict=False):
        out += [x + [0] * (size - len(x)) * padded for x in section]
    return lines(out)


def version_7_3(**arrays):
    """As MATLAB documents it: HDF5 after a header of 512 bytes, with columns first."""
    data = io.BytesIO()
    with h5py.File(data, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if scipy.sparse.issparse(array):
                item = file.create_group(name)
                item.update(data=array.data, ir=array.indices, jc=array.indptr)
                item.attrs["MATLAB_sparse"] = array.shape[0]
            else:
                item = file.create_dataset(name, data=np.atleast_2d(array).T)
            item.attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + data.getvalue()[512:]


def octave(name, kind, array):
    """As Octave 7 saves a sparse matrix, or an array of integers or of three dimensions."""
    if "sparse" in kind:
        entries = [(i + 1, j + 1, array[i, j]) for j, i in np.argwhere(array.T)]
        notes = f"# nnz: {len(entries)}\n# rows: {len(array)}\n# columns: {array.shape[1]}\n"
    else:
        entries = [array.shape, *array.reshape(-1, 1, order="F")]
        notes = f"# ndims: {array.ndim}\n"
    return f"# name: {name}\n# type: {kind}\n{notes}{lines(entries)}\n\n"


WORKSPACE = (
    "# Created by Octave 7.3.0\n# name: n\n# type: scalar\n16\n\n\n"
    "# name: note\n# type: string\n# elements: 1\n# length: 5\nhello\n\n\n"
)
MATRICES = {
    "Octave": f"{WORKSPACE}# name: x\n# type: matrix\n# rows: 5\n# columns: 16\n{lines(H)}",
    "Octave, sparse": WORKSPACE + octave("checks", "sparse bool matrix", H),
    "Octave, integers": octave("G", "uint8 matrix", CODE.g) + octave("H", "uint8 matrix", H),
    "-v7.3": version_7_3(H=H * 1.0, G=CODE.g, n=16),
    "-v7.3, sparse in a struct": version_7_3(**{"code/H": scipy.sparse.csc_array(H * 1.0)}),
    "struct": saved(
        scipy.io.savemat, {"code": {"n": 16, "name": "x", "inner": {"H": H, "G": CODE.g}}}
    ),
    "script": f"n = 16;\nG = [{lines(CODE.g)}];\nH = [{lines(H)}];\nk = 11;\n",
    "python": f"import numpy as np\nH = np.{H!r}\nG = np.{CODE.g!r}\n",
    "printout": f"G =\n\n{lines(CODE.g)}\nH =\n\n{lines(H)}",
    "headings": f"# H\n{lines(H)}\n# G\n{lines(CODE.g)}",
    "row by row": "".join(f"H({i},:) = {row};\n" for i, row in enumerate(H, 1)),
    "run together": lines(H, ""),
    "in groups": "".join(f"{row[:11]} | {row[11:]}\n" for row in lines(H, "").split()),
    "savetxt": saved(np.savetxt, H),
    "printed": str(H),
    "repr": repr(H),
    "list": str(H.tolist()),
    "matlab": "H = [" + lines(H).replace("\n", ";\n") + "];\n",
    "matlab on one line": "H = [" + "; ".join(lines(H).splitlines()) + "]",
    "c": "int h[5][16] = " + str(H.tolist()).replace("[", "{").replace("]", "}") + ";",
    "title of numbers": "eBCH 16 11\n" + lines(H),
    "pandas": lines([["", *range(16)], *([i, *row] for i, row in enumerate(H))], ","),
    "labels": lines(
        [["", *(f"x{i}" for i in range(16))], *([f"c{i}", *row] for i, row in enumerate(H))], ";"
    ),
    "margin": ",,,\n" + lines([["", *row, ""] for row in H], ","),
    "truth": lines(H.astype(bool), ","),
    "redundant": lines([*H, H[0] ^ H[1], H[0] * 0]),
    "rows first": alist(H.T),
    "size first": "5 16\n" + lines(H),
    "n, k and d first": "16,11,4\n" + lines(H, ","),
    "size on two lines": "16\n5\n" + lines(H, ""),
    "npy": saved(np.save, np.asfortranarray(H.astype(">f4"))),
    "npz": saved(np.savez, G=CODE.g, H=H),
    "sparse npz": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(H)),
    "mat": saved(scipy.io.savemat, {"checks": H, "n": 16, "note": "text"}),
    "sparse mat": saved(
        scipy.io.savemat, {"H": scipy.sparse.csc_array(H * 1.0), "G": CODE.g}, do_compression=True
    ),
}


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_in_any_form(form, put):
    assert read_code(put(MATRICES[form])) == CODE


@st.composite
def dressings(draw):
    """A way to save rows of text."""
    title = draw(st.sampled_from(["", "# a comment\n", "Prüfmatrix für n = 16\n\n", "% 1 0 1\n"]))
    end, gap = (
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from(["\n", "\n\n", " \n"])),
    )
    encoding = draw(
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
    )
    last = draw(st.sampled_from(["", "\n"]))
    return lambda text: (
        (title + gap.join(text.splitlines()) + last).replace("\n", end).encode(encoding)
    )


@seeded
@given(
    dressings(),
    st.sampled_from([" ", ",", ", ", ";", "\t", "  ", "|"]),
    st.sampled_from(["{}", "{:.1f}", "{:e}", '"{}"']),
)
def test_text_as_people_save_it(put, dress, between, form):
    assert read_code(put(dress(lines(H, between, form)))) == CODE
    frames, _ = read_frames(
        put(dress(lines(LLRS.reshape(3, 16), between, form.replace(".1f", ".2f")))), (4, 4), False
    )
    assert (frames == LLRS.reshape(3, 16)).all()


@seeded
@given(
    dressings(),
    st.integers(0, 999),
    st.booleans(),
    st.booleans(),
    st.booleans(),
    st.sampled_from(" \t"),
)
def test_every_dialect_of_alist(put, dress, seed, padded, weights, rows, between):
    h = by_name(f"rlc-{12 + seed % 9}-{5 + seed % 3}-{seed}").h
    assert read_code(put(dress(alist(h, padded, weights, rows).replace(" ", between)))) == Code(h)


@seeded
@given(st.sampled_from([lines(H), alist(H), *MATRICES.values()]), st.data())
def test_a_damaged_file_never_crashes_the_reader(put, content, data):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    place = data.draw(st.integers(0, len(content) - 1))
    content[place : place + data.draw(st.sampled_from([1, 5, 10**6]))] = data.draw(
        st.binary(max_size=2)
    )
    try:
        assert read_code(put(content)).k > 0
    except SograndError as error:
        assert "file.txt" in str(error)


@pytest.mark.parametrize(("content", "message"), [
    ("", "is empty"),
    ("1 0 1\n1 1\n", "line 2: 2 numbers, but line 1 has 3"),
    ("1 0 1\n\n1 2 0\n", "line 3, column 2: '2' is not 0 or 1"),
    ("1 0 l 1\n1 1 0 0\n", "line 1, column 3: 'l'"),
    ("#DIV/0!,0,1,1\n1,1,0,0\n", "line 1, column 1: '#DIV/0!'"),
    ("1,0,1,1\n#N/A,1,0,0\n0,1,1,0\n", "line 2, column 1: '#N/A'"),
    ("#REF!,0,1,1,1\n#REF!,1,0,0,1\n", "line 1, column 1: '#REF!'"),
    ("10l1\n1100\n", "line 1, column 1"),
    ("1,,1\n1,1,0\n", "line 1, column 2: an empty cell"),
    ("1 0 1 1\nH2\n1 1 0 0\n", "line 2"),
    ("[[1 0 1]\n [1 ... 0]]", "line 2, column 2"),
    ("[1 0 1; 0 1 1", "never closed"),
    ("1 0\n0 1\n", "k = 0"),
    ("5 16\n" + lines(H[:4]), "given as 5 and 16, but the matrix has 4 rows"),
    ("3 2 4\n0 -1 2\n1 3\n", "line 3: 2 numbers, not 3"),
    ("3 2 4\n0 -1 2\n", "should have 2 rows"),
    ("3 2\n2 2\n1 1 2\n2 2\n1\n7\n1 2\n1 3\n2 3\n", "line 6"),
    ("".join(alist(H).splitlines(keepends=True)[:-2]), "row 4 has 0 of its"),
    ("3 2\n2 2\n1 1 2\n2 2\n1\n2\n1 2\n1 3\n1 3\n", "line 9: row 2 contradicts"),
    ("3 2\n2 2\n0\n1\n0 1\n", "counts from 1"),
    (saved(np.savez, a=H, b=H), "holds a, b: name the one"),
    (saved(np.savez, G=CODE.g), "add --generator"),
    (saved(np.save, H)[:-9], "cut short"),
    (saved(np.save, H * 1j), "complex numbers"),
    (saved(np.save, H[None]), "shape"),
    (b"MATLAB 7.3 MAT-file" + bytes(200), "damaged"),
    ("A = [1 0 1]\nB = [1 1 0]\n", "holds A, B: name the one"),
    ("H = [1 0 1]\n\nH = [1 1 0]\n", "line 3: H is given a second time"),
    ("G = [1 0 1; 0 1 1]\n", "add --generator"),
    ("a,b,c,d\n1,0,1,\n0,1,1,\n", "the column 'd' is empty"),
    (bytes(range(256)), "not text"),
    (octave("H", "sparse matrix", H).replace("# rows: 5", "# rows: 4"), "is not an entry"),
    (octave("H", "int8 matrix", H)[:-6], "should have 80 entries, but has 78"),
    (b"Octave-1-L\0\1\0\0\0H", "save it with -v7"),
    (gzip.compress(lines(H).encode(), mtime=0), "unpack it"),
    ("1 0 1\n1 1+2i 0\n", "line 2, column 2"),
], ids=lambda x: repr(x)[:20])  # fmt: skip
def test_a_broken_matrix_is_refused(content, message, put):
    with pytest.raises(SograndError, match=r"file\.txt") as refusal:
        read_code(put(content))
    assert message in str(refusal.value)


def test_a_generator_or_a_named_array_can_be_chosen(put):
    assert read_code(put(lines(CODE.g)), generator=True) == CODE
    both = put(saved(np.savez, a=H, b=CODE.g), "both.npz")
    assert read_code(f"{both}:a") == read_code(f"{both}:b", generator=True) == CODE


def test_other_ways_to_give_a_matrix():
    faults = Path(__file__).parent / "data/faults"
    assert read_code(faults / "h-and-g.txt") == read_code(faults / "h-and-g.txt", True)
    assert read_code(f"{faults}/h-and-g.txt:H").k == 11
    assert read_code(f"{faults}/struct.mat:code.H").k == 3
    assert read_code(scipy.sparse.csr_array(H)) == read_code(scipy.sparse.coo_matrix(H)) == CODE


def test_a_transposed_matrix(put):
    with pytest.warns(SograndWarning, match="read transposed"):
        facts = sogrand.info(Path(__file__).parent / "data/faults/G-transposed.txt", generator=True)
    assert (facts["n"], facts["k"], facts["distance"]) == (7, 4, 3)
    for form in (H.T, put(lines(H.T)), put(saved(np.save, H.T), "h.npy")):
        with pytest.warns(SograndWarning, match="read transposed"):
            assert read_code(form) == CODE


def test_a_base_matrix(put):
    shifts = [[0, 2, -1, 1], [-1, 4, 0, 0]]
    turned = [[np.roll(np.eye(3), x, axis=1) * (x >= 0) for x in row] for row in shifts]
    code = Code(np.block(turned))
    for name, end in (("a.qc", ""), ("a.txt", "\n1 1 1 1\n")):
        assert read_code(put(f"4 2 3\n\n{lines(shifts)}{end}", name)) == code
    with pytest.warns(SograndWarning, match="punctures 1"):
        assert read_code(put(f"4 2 3\n{lines(shifts)}0 1 1 1\n", "a.qc")) == code
    with pytest.raises(SograndError, match="begins with its columns"):
        read_code(put(lines(shifts), "a.qc"))


def test_an_early_hdf5_file_of_matlab():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this SciPy has no test data")
    assert read_frames(path, (9,), False)[0][0] == pytest.approx(np.linspace(0, 2 * np.pi, 9))


@pytest.mark.parametrize("between", ",;\t")
def test_an_emptied_last_column_is_mentioned(between, put):
    with pytest.warns(SograndWarning, match="read as 15 columns"):
        read_code(put(lines([[*row[:-1], ""] for row in H], between)))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("content", [
    saved(np.save, np.array([Trap()])), saved(np.savez, H=np.array([Trap()])), pickle.dumps(Trap()),
], ids=["npy", "npz", "pickle"])  # fmt: skip
def test_nothing_is_unpickled(content, put):
    with pytest.raises(SograndError, match=r"pickled|not text"):
        read_code(put(content))


def test_a_huge_header_is_refused_in_little_memory(put):
    header = saved(
        np.lib.format.write_array_header_1_0,
        {"descr": "<f8", "fortran_order": False, "shape": (10**10, 64)},
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("H.npy", header)
    sparse = saved(scipy.io.savemat, {"H": scipy.sparse.csc_array((2 * 10**9, 8))})
    paths = [
        put(x, f"huge{i}")
        for i, x in enumerate(
            [header, archive.getvalue(), sparse, "9000000000 4000000000\n3 6\n3 3\n", "1 " * 10**7]
        )
    ]
    tracemalloc.start()
    for path in paths:
        with pytest.raises(SograndError, match="limit"):
            read_code(path)
    with pytest.raises(SograndError, match="limit"):
        read_frames(paths[0], (8, 8), False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def test_the_public_matrices(shared):
    sizes = {
        "Alist_N23_M11.txt": (23, 12), "BCH_15_11.alist": (15, 11), "BCH_63_39.alist": (63, 39),
        "BCH_N63_K51.txt": (63, 51), "DEBUG_6_3.alist": (6, 3), "LDPC_N49_K24.alist": (49, 24),
        "MACKAY_N96_K48.alist": (96, 48), "POLAR_N64_K48.txt": (64, 48), "RM_2_5_oc.mat": (32, 16),
        "simple_g_matrix.alist": (8, 4),
    }  # fmt: skip
    facts = {name: sogrand.info(shared / "matrices" / name) for name in sizes}
    assert {name: (x["n"], x["k"]) for name, x in facts.items()} == sizes
    assert facts["Alist_N23_M11.txt"]["distance"] == 7
    generated = read_code(shared / "matrices" / "RM_2_5_oc.mat", generator=True)
    assert (generated.n, generated.k, generated.distance) == (32, 16, 8)


FRAMES = {
    "a.npy": saved(np.save, LLRS),
    "flat.npy": saved(np.save, LLRS.ravel()),
    "a.npz": saved(np.savez, llr=LLRS.reshape(3, 16), sent=LLRS < 0),
    "a.mat": saved(scipy.io.savemat, {"x": LLRS}),
    "a.f32": LLRS.astype("<f4").tobytes(),
    "column.txt": lines(LLRS.reshape(-1, 1)),
    "squares.txt": "\n".join(lines(frame) for frame in LLRS),
    "printed.txt": str(LLRS),
    "json.txt": str(LLRS.tolist()),
    "header.csv": lines([range(16), *LLRS.reshape(3, 16)], ","),
    "index.csv": lines(
        [["", *range(16)], *([i, *x] for i, x in enumerate(LLRS.reshape(3, 16)))], ","
    ),
    "german.csv": lines(LLRS.reshape(-1, 4), ";").replace(".", ",").replace("-", "−"),
    "german column.csv": "LLR\n" + lines(LLRS.reshape(-1, 1)).replace(".", ","),
    "numbered.csv": lines([["sample", "llr"], *enumerate(LLRS.ravel())], ","),
    "with notes.csv": lines([["LLR", "note"], *([x, "fine"] for x in LLRS.ravel())], ";"),
    "times.csv": lines([["time", "llr"], *(["2026-01-05 10:00", x] for x in LLRS.ravel())], ","),
    "tabs.tsv": lines([["the time", "llr"], *(["5 Jan", x] for x in LLRS.ravel())], "\t"),
    "notes.csv": lines(
        [["note", "llr"], *(['"a, b; ""c"" #1 | 2"', x] for x in LLRS.ravel())], ","
    ),
    "numbers in notes.csv": lines([["at", "llr"], *(['"1 2"', x] for x in LLRS.ravel())], ","),
    "pairs in notes.csv": lines([["at", "llr"], *(["10 20", x] for x in LLRS.ravel())], ","),
    "long notes.csv": lines([["note", "llr"], *(['"a\nb"', x] for x in LLRS.ravel())], ","),
    "total.csv": lines([["at", "llr"], *(["noon", x] for x in LLRS.ravel()), ["Total", 9]], ","),
    "notes.txt": lines([["note", "llr"], *(['"a b"', x] for x in LLRS.ravel())]),
    "numbered.txt": lines(enumerate(LLRS.ravel(), 1)),
    "-v7.3.mat": version_7_3(llr=LLRS, snr=3),
    "octave.mat": WORKSPACE + octave("rx", "matrix", LLRS),
    "german.txt": lines(LLRS.reshape(-1, 4)).replace(".", ","),
    "quoted.csv": lines(LLRS.reshape(-1, 4), "_", '"{}"').replace(".", ",").replace("_", ","),
}


@pytest.mark.parametrize("name", FRAMES)
def test_llrs_in_any_form(name, put):
    frames, _ = read_frames(put(FRAMES[name], name), (4, 4), False)
    assert frames == pytest.approx(LLRS.reshape(3, 16))


@pytest.mark.parametrize(("content", "message"), [
    ("1 2 3 4\n" * 2 + "1 nan 3 4\n1 2 3 4\n", "line 3, column 2: NaN"),
    (saved(np.save, np.where(np.arange(48).reshape(3, 4, 4) == 22, np.nan, 1)),
     "index [1, 1, 2], in frame 1, is NaN"),
    (saved(np.save, np.ones((4, 4, 3))), "put the frames first"),
    (saved(np.save, np.ones((0, 4, 4))), "shape (0, 4, 4)"),
    ("sample,llr\n" + lines(enumerate(["n/a", *[1] * 16]), ","), "line 2: under 'llr'"),
    ("sample,llr\n" + lines(enumerate([""] * 16), ","), "line 2: under 'llr'"),
    ("llr\nn/a\n" + "1\n" * 16, "line 2: under 'llr'"),
    ("1.5,5\n" * 16, "shape (16, 2)"),
    (LLRS.astype("<f4").tobytes(), "--raw float32"),
], ids=lambda x: repr(x)[:20])  # fmt: skip
def test_broken_llrs_are_refused(content, message, put):
    with pytest.raises(SograndError, match=r"file\.txt") as refusal:
        read_frames(put(content), (4, 4), False)
    assert message in str(refusal.value)
