import pickle
import re
import zipfile
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse

import skewlib as sk

MATRIX = np.array([[0.5, 0.25, 0.25], [0.1, 0.0, 0.9], [0.2, 0.3, 0.5]])
NAMES = ("rain", "café", "deep snow")
PLAIN = "0.5,0.25,0.25\n0.1,0,0.9\n0.2,0.3,0.5\n"
LABELLED = ",rain,café,deep snow\nrain,0.5,0.25,0.25\ncafé,0.1,0,0.9\ndeep snow,0.2,0.3,0.5\n"
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)


@pytest.fixture
def file(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (PLAIN, None),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), None),
        (PLAIN.replace(",", ";").replace(".", ","), None),
        (PLAIN.replace(",", "  ").replace(".", ","), None),
        (PLAIN.replace(",", ", "), None),
        ("sep=;\n" + PLAIN.replace(",", ";"), None),
        ("Weather in Oz,,\n,,\n" + PLAIN + ",,\nSource: Baum,,\n", None),
        ("Weather, 1900\n" + PLAIN, None),
        ("% from MATLAB\n   5.0e-01   2.5e-01   2.5e-01\n   1.0e-01 0 9.0e-01\n .2 .3 .5", None),
        ("1/2,¼,1/4\n10%,0,90 %\n1/5,30.0%,0.5\n", None),
        (LABELLED, NAMES),
        ("Weather\n\n" + LABELLED.replace(",rain", "from/to,rain", 1), NAMES),
        (LABELLED.replace(",", ";").replace(".", ","), NAMES),
        (FRAME.iloc[:, [2, 0, 1]].to_csv(), NAMES),
        (FRAME.to_csv(index=False), NAMES),
        (FRAME.assign(state=NAMES).to_csv(index=False), NAMES),
        (FRAME.to_csv(header=False), NAMES),
        (FRAME.to_csv(sep="\t", decimal=","), NAMES),
        (FRAME.to_csv(decimal=","), NAMES),
        (FRAME.reset_index(drop=True).to_csv(), NAMES),
        (FRAME.set_axis(["V1", "V2", "V3"], axis=1).to_csv(), NAMES),
        (FRAME.to_csv(sep=" ", index_label=False).replace('"deep snow"', "deep.snow", 1), NAMES),
        (pd.DataFrame(MATRIX).to_csv(), ("0", "1", "2")),
        (pd.DataFrame(MATRIX).to_csv(index=False), ("0", "1", "2")),
        (pd.DataFrame(MATRIX).iloc[:, [1, 2, 0]].to_csv(), ("0", "1", "2")),
        ("# a b c\n" + PLAIN.replace(",", " "), ("a", "b", "c")),
    ],
)
def test_text_as_programs_and_people_write_it(file, content, labels):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        chain = sk.read_chain(file(content, encoding))
        assert_allclose(chain.matrix.toarray(), MATRIX)
        assert chain.labels == labels


def test_a_legacy_code_page(file):
    with pytest.warns(sk.SkewlibWarning, match="line 1.*cp1252"):
        assert sk.read_chain(file(LABELLED, "cp1252")).labels == NAMES
    assert sk.read_chain(file(LABELLED, "cp850"), encoding="cp850").labels == NAMES


@pytest.mark.parametrize(
    "write",
    [np.save, np.savez, np.savetxt, io.mmwrite]
    + [lambda f, m, w=w: w(f, sparse.coo_array(m)) for w in (sparse.save_npz, io.mmwrite)],
)
def test_numpy_and_matrix_market_files(tmp_path, write):
    with open(tmp_path / "input", "wb") as target:
        write(target, MATRIX)
    assert_allclose(sk.read_chain(tmp_path / "input").matrix.toarray(), MATRIX)


def test_no_pickle_is_loaded(tmp_path, file):
    np.save(tmp_path / "objects.npy", MATRIX.astype(object))
    for path in (tmp_path / "objects.npy", file(pickle.dumps(MATRIX))):
        with pytest.raises(ValueError, match="pickle"):
            sk.read_chain(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (PLAIN.replace("0.9", "O.9"), "line 2: 'O.9' is not a number"),
        (PLAIN.replace("0.5", "O.5", 1), "line 1: 'O.5' is not a number"),
        (PLAIN.replace(",0,", ",,"), "line 2: a cell is empty"),
        (PLAIN.replace(",0,", ","), "line 2 has 2 cells"),
        (PLAIN.replace("0.5,", "", 1), "line 1 has 2 cells"),
        ("\n\n" + PLAIN.replace("0.9", "1.9"), "line 4: row 1 .* sums to 2"),
        (PLAIN + "0.2,0.3,0.5", "4 rows of 3 numbers"),
        (LABELLED.replace("rain", "hail", 1), "line 1: 'hail' names no state"),
        ("from,to,p\nsun,rain,1\nrain,fog,1\n", "the list of edges: 'fog' names no state"),
        (LABELLED.replace("café", "rain"), "'rain' occurs 2 times"),
        ("1,000;2\n3;4\n", "line 1.*decimals or thousands"),
        ("1/0,0\n0,1", "divides by zero"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_ambiguous_and_broken_files_name_the_cause(file, content, message):
    with pytest.raises(ValueError, match=message):
        sk.read_chain(file(content))


@pytest.mark.parametrize("reader", [sk.read_chain, sk.read_observable])
@pytest.mark.parametrize("content", ["p\n% 0", "nan\nb", "Total\nb\n%,0", ".5,.5,#\n1,#"])
def test_a_table_of_which_only_remarks_are_left_is_refused(file, reader, content):
    with pytest.raises(ValueError, match=r"lines? \d"):
        reader(file(content))


@pytest.mark.parametrize("delimiter", ",;|\t")
def test_one_bad_cell_is_named_and_changes_no_other(file, delimiter):
    edges = "from,to,count\nsun,sun,about 9\nsun,rain,1\nrain,sun,1\n".replace(",", delimiter)
    for content, line in [(edges, 2), (edges.partition("\n")[2], 1)]:
        with pytest.raises(ValueError, match=f"line {line}: 'about 9' is not a number"):
            sk.read_chain(file(content), normalize=True)
    values = "state,f\nsun,1\nrain,about 2\nsnow,3\nhail,4\n".replace(",", delimiter)
    with pytest.raises(ValueError, match="line 3: 'about 2' is not a number"):
        sk.read_observable(file(values))


def test_options(file):
    counts = sk.read_chain(file("1,000;3,000\n1;1\n"), normalize=True, decimal=".")
    assert_allclose(counts.matrix.toarray(), [[0.25, 0.75], [0.5, 0.5]])
    assert_allclose(sk.read_chain(file(FRAME.T.to_csv()), transpose=True).matrix.toarray(), MATRIX)


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n-2\n30\n",
        "1.5,-2,30",
        "```\n1.5\n-2\n30\n```\n",
        "1,5;−2;30",
        "f\n1,5\n-2\n30\n",
        "Depth of water\n\n1.5\n-2\n30\n",
        "deep snow,30\nrain,1.5\ncafé,-2\n",
        "state;f\ndeep snow;30\nrain;1,5\ncafé;-2\n",
        "f,state\n30,deep snow\n1.5,rain\n-2,café\n",
        "café,deep snow,rain\n-2,30,1.5\n",
        '"","x"\n"1",1.5\n"2",-2\n"3",30\n',
        pd.Series([1.5, -2, 30]).to_csv(),
        pd.Series([1.5, -2, 30], NAMES).iloc[::-1].to_frame("f").T.to_csv(),
    ],
)
def test_observables(file, content):
    assert_allclose(sk.read_observable(file(content), sk.Chain(MATRIX, NAMES)), [1.5, -2, 30])


def test_commas_in_an_observable(file):
    chain = sk.Chain(MATRIX)
    with pytest.raises(ValueError, match="line 1: the comma"):
        sk.read_observable(file("0,5\n1,5\n2,25\n"), chain)
    assert_allclose(
        sk.read_observable(file("0,5\n1,5\n2,25\n"), chain, decimal=","), [0.5, 1.5, 2.25]
    )
    assert_allclose(sk.read_observable(file("0,5\n1,5\n2,25\n"), chain, decimal="."), [5, 5, 25])
    assert_allclose(sk.read_observable(file("0,5\n7,5\n2,25\n"), chain), [0.5, 7.5, 2.25])
    assert_allclose(sk.read_observable(file("i,f\n2,5\n0,6\n1,7\n"), chain), [6, 7, 5])
    with pytest.raises(ValueError, match="line 1: 'NaN' is not a number"):
        sk.read_observable(file("NaN\n1\n2\n3\n"), chain)
    with pytest.raises(ValueError, match="2 values, but the chain has 3"):
        sk.read_observable(file("1\n2\n"), chain)


def npy_header(shape):
    header = BytesIO()
    facts = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, facts)
    return header.getvalue()


def zipped(members):
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def sparse_npz(shape):
    content = BytesIO()
    sparse.save_npz(content, sparse.coo_array(([1.0], ([0], [0])), shape=shape))
    return content.getvalue()


MARKET = "%%MatrixMarket matrix {} real general\n{}\n"
OVERSIZED = {
    "npy": npy_header((10**6, 10**6)),
    "npy beyond int64": npy_header((10**30,)),
    "npz": zipped({"matrix.npy": npy_header((10**12,))}),
    "sparse npz": sparse_npz((10**12, 10**12)),
    "dense mtx": MARKET.format("array", f"{10**6} {10**6}\n1"),
    "mtx entries": MARKET.format("coordinate", f"3 3 {10**12}\n1 1 1"),
    "mtx shape": MARKET.format("coordinate", f"{10**12} {10**12} 1\n1 1 1"),
    "mtx column": MARKET.format("coordinate", f"{10**12} 1 1\n1 1 1"),
    "mtx beyond int64": MARKET.format("coordinate", f"3 3 {10**30}\n1 1 1"),
    "mtx mostly empty": MARKET.format("coordinate", f"{10**6} {10**6} 1\n1 1 1"),
}


@pytest.mark.parametrize("read", [sk.read_chain, sk.read_observable, sk.load_run])
@pytest.mark.parametrize("kind", OVERSIZED)
def test_a_file_that_declares_a_huge_size_is_named(file, kind, read):
    path = file(OVERSIZED[kind])
    with pytest.raises(ValueError, match=re.escape(str(path))):
        read(path)
