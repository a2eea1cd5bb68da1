"""Labels mean the same in every container, in memory and in a file."""

import functools
import io
import tempfile
from collections import namedtuple
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skewlib as sk

from ..helpers import seeds

WEATHER = ["sun", "cloud", "rain"]
UNIFORM = np.full((3, 3), 1 / 3)
COUNTS = pd.DataFrame([[5, 2, 1], [3, 4, 9], [1, 6, 7]], WEATHER, WEATHER)
SHARES = COUNTS.div(COUNTS.sum(axis=1), axis=0)
NAMES = [
    ["sun", "cloud", "rain", "deep snow"],
    [-1, 0, 1, 2],
    [2, 0, 3, 1],
    [0, 1, 2, 3],
    [0.5, 1.5, 1.0, 2.0],
    ["AA+", "AA", "AA-", "D"],
]
VECTORS = {
    "dict": lambda series: series.to_dict(),
    "series": lambda series: series,
    "column": lambda series: series.to_frame("f"),
    "row": lambda series: series.to_frame("f").T,
    "xarray": xr.DataArray,
}
MATRICES = {
    "frame": lambda frame: frame,
    "xarray": xr.DataArray,
    "pairs": lambda frame: frame.stack().to_dict(),
    "stacked": lambda frame: frame.stack(),
    "rows": lambda frame: frame.to_dict("index"),
    "edges": lambda frame: frame.stack().rename_axis(["from", "to"]).reset_index(name="p"),
}


def through_file(read, table, *arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text(table if isinstance(table, str) else table.to_csv())
        return read(path, *arguments, **options)


def from_file(table, **options):
    return through_file(sk.read_chain, table, **options)


def results(labels, vector, matrix):
    """What every labelled argument leads to. `vector` and `matrix` wrap the bare arrays."""
    rng = np.random.default_rng(0)
    proposal, (weights, f) = rng.dirichlet(np.ones(4), 4), rng.uniform(1, 2, (2, 4))
    skewness = rng.uniform(-1, 1, (4, 4))
    base = sk.metropolis_hastings(proposal, weights, labels=labels)
    lifted = sk.lift(base, sk.along(f))
    chains = [
        sk.metropolis_hastings(sk.Chain(proposal, labels), vector(weights)),
        sk.metropolis_hastings(proposal, log_weights=vector(f), labels=labels),
        sk.lift(base, sk.along(vector(f)), gamma=vector(weights / 100)),
        sk.lift(base, matrix(skewness)),
        sk.Chain(matrix(proposal), labels),
        sk.metropolis_hastings(matrix(proposal), vector(weights), labels=labels),
    ]
    found = [chain.matrix.toarray() for chain in chains]
    for chain in (base, lifted):
        found += [chain.asymptotic_variance(vector(f)), chain.evolve(vector(weights), 2)]
        found += [chain.is_balanced(vector(weights)), chain.poisson_solution(vector(f))]
        found.append(sk.sample(chain, 20, seed=1, observables={"f": vector(f)})["f"])
    found.append(sk.compare(base, vector(f), matrix(skewness))["tcv"].gain)
    found.append(sk.tune(base, vector(f), skewness=matrix(skewness), iterations=1).gain)
    model = sk.Ising(pd.DataFrame(1 - np.eye(4), labels, labels), beta=1, field=vector(f))
    found.append(sk.sample(model, 5, seed=1, start=vector(np.array([1, -1, -1, 1])))["energy"])
    return found


@functools.cache
def bare_results(*labels):
    return results(labels, np.copy, np.copy)


@pytest.mark.parametrize("labels", NAMES, ids=str)
@settings(max_examples=6, phases=[Phase.generate])
@given(seeds, st.sampled_from(list(VECTORS)), st.sampled_from(list(MATRICES)))
def test_shuffling_a_labelled_input_changes_no_result(labels, seed, vector_form, matrix_form):
    rng = np.random.default_rng(seed)

    def vector(values):
        return VECTORS[vector_form](pd.Series(values, labels).iloc[rng.permutation(4)])

    def matrix(values):
        frame = pd.DataFrame(values, labels, labels)
        return MATRICES[matrix_form](frame.iloc[rng.permutation(4), rng.permutation(4)])

    for found, bare in zip(results(labels, vector, matrix), bare_results(*labels)):
        assert_allclose(found, bare, atol=1e-12)


@given(seeds, st.sampled_from(NAMES), st.sampled_from(["frame", "edges"]))
def test_shuffling_a_file_changes_no_result(seed, labels, form):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.dirichlet(np.ones(4), 4), labels, labels)
    f = pd.Series(rng.normal(size=4), labels, name="f")
    shuffled = MATRICES[form](frame.iloc[rng.permutation(4), rng.permutation(4)])
    chain = from_file(shuffled.to_csv(index=form == "frame"))
    values = through_file(sk.read_observable, f.iloc[rng.permutation(4)], chain)
    expected = sk.Chain(frame.to_numpy()).asymptotic_variance(f.to_numpy())
    assert chain.asymptotic_variance(values) == pytest.approx(expected)
    assert chain.asymptotic_variance(f.to_dict()) == pytest.approx(expected)


@given(seeds, st.sampled_from(list(MATRICES)))
def test_shuffling_couplings_changes_no_energy(seed, form):
    rng, names = np.random.default_rng(seed), list("abcd")
    upper = np.triu(rng.normal(size=(4, 4)), 1)
    full = form in ("frame", "xarray", "rows")
    frame = pd.DataFrame(upper + full * upper.T, names, names)
    model = sk.Ising(MATRICES[form](frame.iloc[rng.permutation(4), rng.permutation(4)]), beta=1)
    s = model.states()[:, [model.labels.index(name) for name in names]]
    assert_allclose(model.observable("energy"), -((s @ upper) * s).sum(axis=1))


def test_a_named_tuple_goes_by_its_fields_if_they_are_the_states():
    proposal = sk.Chain(np.full((3, 3), 1 / 3), labels=["sun", "cloud", "rain"])
    for fields, expected in [("rain cloud sun", [0.7, 0.2, 0.1]), ("x y z", [0.1, 0.2, 0.7])]:
        chain = sk.metropolis_hastings(proposal, namedtuple("Weights", fields)(1, 2, 7))
        np.testing.assert_allclose(chain.stationary(), expected)


def test_weights_are_matched_to_the_proposal():
    weights = pd.Series({"rain": 1, "cloud": 2, "sun": 7})
    for proposal in (sk.Chain(UNIFORM, WEATHER), pd.DataFrame(UNIFORM, WEATHER, WEATHER)):
        assert_allclose(sk.metropolis_hastings(proposal, weights).stationary(), [0.7, 0.2, 0.1])
    assert sk.metropolis_hastings(UNIFORM, weights).labels == ("rain", "cloud", "sun")


@pytest.mark.parametrize("labels", [WEATHER, [-1, 0, 1], [1, 2, 3], None])
def test_a_series_without_labels_goes_by_position(labels):
    for weights in (pd.Series([7, 2, 1]), xr.DataArray([7, 2, 1]), pd.DataFrame([7, 2, 1])):
        chain = sk.metropolis_hastings(UNIFORM, weights, labels=labels)
        assert_allclose(chain.stationary(), [0.7, 0.2, 0.1])


def test_foreign_labels_go_by_position_with_a_warning():
    chain = sk.Chain(UNIFORM, WEATHER)
    assert_allclose(chain.evolve(pd.Series([7, 2, 1], [10, 14, 15]), 0), [0.7, 0.2, 0.1])
    for index in (list("xyz"), [2, 0, 1]):
        with pytest.warns(sk.SkewlibWarning, match="read by position"):
            assert_allclose(chain.evolve(pd.Series([7, 2, 1], index), 0), [0.7, 0.2, 0.1])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (pd.Series(1, ["sun", "hail", "rain"]), "'hail' names no state.*'cloud'"),
        (pd.Series(1, ["sun", "sun", "rain"]), "'sun' occurs 2 times"),
        (pd.Series(1, ["Rain", "Sun", "Hail"]), "no state"),
        ({"sun": 1, "rain": 2}, "no value for the state 'cloud'"),
        ({0: 1, 1: 1, 2: 1}, "no state"),
        (pd.Series([1, 2]), "3 entries"),
        (np.ma.masked_equal([1, 2, 3], 2), "masked"),
    ],
)
def test_labels_that_do_not_fit_are_named(weights, message):
    with pytest.raises(ValueError, match=message):
        sk.metropolis_hastings(UNIFORM, weights, labels=WEATHER)


def test_states_without_labels_go_by_their_numbers():
    ring = sk.LiftedRing(3)
    assert_allclose(ring.base.evolve(pd.Series([1, 7, 2], [2, 0, 1]), 0), [0.7, 0.2, 0.1])
    assert_allclose(ring.evolve({2: 1}, 0), [0, 0, 0.5, 0, 0, 0.5])
    assert_allclose(ring.evolve({(2, "-"): 1}, 0), ring.evolve((2, "-"), 0))
    assert_allclose(ring.evolve(pd.Series(range(6))[::-1], 0), np.arange(6) / 15)


def test_a_lifted_chain_takes_values_by_state_and_direction():
    lifted = sk.lift(sk.Chain(UNIFORM, WEATHER), sk.along([0, 1, 2]))
    f = pd.Series(np.arange(6), pd.MultiIndex.from_tuples(lifted.labels))[::-1]
    for form in (f, f.to_dict()):
        assert_allclose(lifted.evolve(form, 0), np.arange(6) / 15)


@pytest.mark.parametrize("labels", [[-1, 0, 1], ["-1", "0", "1"], [-1.0, 0.0, 1.0]])
def test_a_number_is_a_row_and_the_warning_says_how_to_start_by_label(labels):
    chain = sk.Chain(np.eye(3) * (1 - 3e-9) + 1e-9, labels)
    for system in (chain, sk.lift(chain, sk.along([0, 1, 2]))):
        with pytest.warns(sk.SkewlibWarning, match='start="0"'):
            assert system.evolve(0, 0).argmax() == 0
        assert system.evolve("0", 0).argmax() == 1
        assert sk.sample(system, 1, seed=1, start="0")["state"][0, 0] == 1
        with pytest.raises(ValueError, match='start="-1"'):
            system.evolve(-1, 0)
    assert chain.mixing_time("0") == chain.mixing_time([0, 1, 0])


def test_labels_beside_a_table_reorder_it_or_rename_it():
    assert_allclose(sk.Chain(SHARES, WEATHER[::-1]).matrix.toarray(), SHARES.iloc[::-1, ::-1])
    assert_allclose(sk.Chain(SHARES, ["sun", "fog", "rain"]).matrix.toarray(), SHARES)
    with pytest.warns(sk.SkewlibWarning, match="'rain' stood elsewhere"):
        sk.Chain(SHARES, ["rain", "fog", "hail"])


@pytest.mark.parametrize("make", [sk.Chain, from_file])
class TestTables:
    @pytest.mark.parametrize("states", ["abcd", [0, 1, 2, 3], [1, 2, 3, 4]])
    def test_rows_and_columns_of_other_states_are_refused(self, make, states):
        table = pd.crosstab(list(states[:3]), list(states[1:]))
        with pytest.raises(ValueError, match=f"{states[3]}'? names no state.*state '?{states[0]}"):
            make(table, normalize=True)

    @pytest.mark.parametrize("name", ["Total", "All", "Grand Total", "Summe"])
    @pytest.mark.parametrize("where", ["row", "column", "both", "first"])
    @pytest.mark.parametrize("labels", [WEATHER, [-1, 0, 1]])
    def test_totals_are_dropped(self, make, name, where, labels):
        table = pd.DataFrame(COUNTS.to_numpy(), labels, labels)
        if where != "row":
            table[name] = table.sum(axis=1)
        if where != "column":
            table.loc[name] = table.sum()
        if where == "first":
            table = table.iloc[[3, 0, 1, 2], [3, 0, 1, 2]]
        with pytest.warns(sk.SkewlibWarning, match=f"dropped.*{name}"):
            assert_allclose(make(table, normalize=True).matrix.toarray(), SHARES)

    def test_a_state_is_no_total_by_its_name_or_its_numbers_alone(self, make):
        named = COUNTS.rename(index={"rain": "Total"}, columns={"rain": "Total"})
        assert_allclose(make(named, normalize=True).matrix.toarray(), SHARES)
        with pytest.warns(sk.SkewlibWarning, match="If they are totals"):
            table = pd.DataFrame(np.outer([1, 1, 2], [1, 1, 2]), WEATHER, WEATHER)
            assert len(make(table, normalize=True)) == 3

    @pytest.mark.parametrize(
        ("row", "column"),
        [("From_{}", "To_{}"), ("from {}", "to {}"), ("{}_t", "{}_t+1"), ("{}", "P({})")],
    )
    @pytest.mark.parametrize("labels", [WEATHER, [1, 2, 3]])
    def test_words_around_the_labels(self, make, row, column, labels):
        table = pd.DataFrame(SHARES.values, map(row.format, labels), map(column.format, labels))
        chain = make(table.iloc[:, [2, 0, 1]])
        assert_allclose(chain.matrix.toarray(), SHARES)
        assert_allclose(chain.evolve(dict(zip(labels[::-1], [1, 2, 7])), 0), [0.7, 0.2, 0.1])

    def test_rows_named_to_are_the_destinations(self, make):
        table = COUNTS.add_prefix("From_", axis=0).add_prefix("To_").T
        assert_allclose(make(table, normalize=True).matrix.toarray(), SHARES)

    def test_whole_numbers_written_as_decimals(self, make):
        table = pd.DataFrame([[0.1, 0.9], [0.7, 0.3]], [0, 1], [1.0, 0.0])
        assert_allclose(make(table).matrix.toarray(), [[0.9, 0.1], [0.3, 0.7]])

    @pytest.mark.parametrize("notes", [["dry", "grey, dull", "wet"], ["", "grey", ""], [None] * 3])
    @pytest.mark.parametrize("labels", [WEATHER, [1, 2, 3]])
    @pytest.mark.parametrize("place", [0, 3])
    def test_a_column_of_notes(self, make, notes, labels, place):
        table = pd.DataFrame(SHARES.values, labels, labels).iloc[:, [2, 0, 1]]
        table.insert(place, "notes", notes)
        assert_allclose(make(table).matrix.toarray(), SHARES)

    @pytest.mark.parametrize("labels", [WEATHER, [3, 1, 2]])
    def test_labels_in_a_column(self, make, labels):
        table = pd.DataFrame(SHARES.values, labels, labels).iloc[:, [2, 0, 1]]
        table = pd.read_csv(io.StringIO(table.to_csv()))
        chain = make(table if make is sk.Chain else table.to_csv(index=labels is WEATHER))
        assert_allclose(chain.matrix.toarray(), SHARES)

    @pytest.mark.parametrize("labels", [["AAA", "BBB", "Default"], [1, 2, 3]])
    def test_a_missing_row_is_named(self, make, labels):
        table = pd.DataFrame(SHARES.values, labels, labels)[:2]
        for form in (table, MATRICES["edges"](table)):
            with pytest.raises(ValueError, match=f"{labels[2]}'? names no state.*the missing row"):
                make(form)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,probability\n0,1,1\n1,0,0.25\n1,1,0.75\n",
        "from,to,probability\na,b,1\nb,a,0.25\nb,b,0.75\n",
        "Links\nWeight;Target;Source;Note\n1;b;a\n0,25;a;b;rare\n75%;b;b\nEnd\n",
        "from,to,probability,year\n1,2,1,2020\n2,1,0.25,2020\n2,2,0.75,2021\n",
        "from,to,p\na,b,1\nb,a,0.25\nb,b,0.75\nTotal,,2\n",
        "a, b, 1\nb, a, 0.25\nb, b, 0.75\n",
        "0, 1, 1\n1, 0, 0.25\n1, 1, 0.75\n0, 0, 0\n",
        "a b 1\nb a 1/4\nb b 3/4\n",
        "x,y,z\na,b,1\nb,a,0.25\nb,b,0.75\n",
        "2 2 0.75\n1 1 0\n1 2 1\n2 1 0.25\n",
        "# i j p\n0.0e+00 1.0e+00 1\n1.0e+00 0.0e+00 0.25\n1.0e+00 1.0e+00 0.75\n",
        '"from" "to" "p"\n"1" "a" "b" 1\n"2" "b" "a" 0.25\n"3" "b" "b" 0.75\n',
    ],
)
def test_edge_lists(text):
    assert_array_equal(from_file(text).matrix.toarray(), [[0, 1], [0.25, 0.75]])


def test_three_states_are_not_taken_for_an_edge_list():
    for names in ("ijk", "uvw", ["start", "middle", "end"]):
        table = pd.DataFrame(COUNTS.values, columns=list(names))
        for chain in (
            sk.Chain(table, normalize=True),
            from_file(table.to_csv(index=False), normalize=True),
        ):
            assert_allclose(chain.matrix.toarray(), SHARES)


def test_observables_as_pandas_writes_them():
    chain, f = sk.Chain(UNIFORM, WEATHER), pd.Series([1.5, -2, 30], WEATHER)
    for text in (
        f.to_csv(index=False),
        f[::-1].rename_axis("state").to_csv(),
        f[::-1].to_frame("f").assign(notes=["wet", "", "dry"]).to_csv(),
        f[::-1].rename_axis("state").reset_index(name="f").to_csv(),
    ):
        assert_allclose(through_file(sk.read_observable, text, chain), f)
    with pytest.warns(sk.SkewlibWarning, match="taken for a heading"):
        assert_allclose(through_file(sk.read_observable, "0\n1\n2\n3\n", chain), [1, 2, 3])
    with pytest.warns(sk.SkewlibWarning, match="dropped the row 'Total'"):
        assert_allclose(through_file(sk.read_observable, f.to_csv() + "Total,29.5", chain), f)


def test_row_numbers_that_could_be_labels_get_a_warning():
    with pytest.warns(sk.SkewlibWarning, match="were read as labels"):
        chain = sk.metropolis_hastings(UNIFORM, pd.Series([7, 2, 1]), labels=[2, 0, 1])
    assert_allclose(chain.stationary(), [0.1, 0.7, 0.2])


def test_states_that_share_only_their_numbers_are_not_the_same():
    with pytest.raises(ValueError, match="'b1', 'b2' name no state"):
        sk.Chain({("a1", "b1"): 1, ("a2", "b2"): 1})
    chain = sk.Chain(np.eye(2))
    chain.labels = np.array(["a1", "a2"])
    with pytest.raises(ValueError, match="'b1', 'b2' name no state"):
        chain.evolve({"b1": 1, "b2": 2}, 0)


COLUMNS = [
    pd.Series(WEATHER, dtype="string"),
    pd.Series(WEATHER, dtype="category"),
    pd.Series(pd.date_range("2020", periods=3, tz="UTC")),
]
if find_spec("pyarrow"):
    COLUMNS.append(pd.Series(WEATHER, dtype="large_string[pyarrow]"))


@pytest.mark.parametrize("labels", COLUMNS, ids=lambda labels: str(labels.dtype))
def test_a_column_of_any_type_holds_labels(labels):
    rows, columns = np.indices((3, 3)).reshape(2, -1)
    ends = {"a": labels.array[rows], "b": labels.array[columns]}
    chain = sk.Chain(pd.DataFrame(ends | {"p": SHARES.to_numpy().ravel()}))
    assert chain.labels == tuple(labels)
    assert_allclose(chain.matrix.toarray(), SHARES)
    weights = pd.DataFrame({"state": labels.array[::-1], "weight": pd.array([5, 3, 2])})
    assert_allclose(chain.evolve(weights, 0), [0.2, 0.3, 0.5])
