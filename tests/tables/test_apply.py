"""New rows are read as the mined ones were, however they were saved and read back."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcts4dm
from mcts4dm import Description, InputError
from mcts4dm.cells.matching import Typing
from mcts4dm.dataset import Origin
from mcts4dm.reading import column_reader
from mcts4dm.tables.applying import apply

SIZES = pd.CategoricalDtype(["small", "medium", "large", "vast"], ordered=True)
DAYS = pd.to_datetime(["2024-01-02", "2024-02-01", "2024-03-04", "2024-12-25"])
COLUMNS = {
    "word": lambda n: np.array(["oat", "rye, dark", "it's", "Oak\xa0Hill"])[n % 4],
    "none": lambda n: np.array(["None", "some", "much"])[n % 3],
    "code": lambda n: np.array(["007", "012", "100"])[n % 3],
    "bit": lambda n: pd.Series(n % 2, dtype="Int64").mask(n % 7 == 0),
    "truth": lambda n: pd.Series(n % 2 == 0, dtype="boolean").mask(n % 5 == 0),
    "real": lambda n: np.sqrt(n + 2) / 7000,
    "narrow": lambda n: (n / 10).astype("float32"),
    "two dates": lambda n: DAYS[n % 2],
    "date": lambda n: DAYS[n % 4],
    "time": lambda n: (DAYS[0] + pd.to_timedelta(n * 50, "min")).time,
    "wait": lambda n: pd.to_timedelta(n * 5, "h"),
    "month": lambda n: pd.period_range("2023-11", periods=24, freq="M")[n],
    "size": lambda n: pd.Categorical.from_codes(n % 4, dtype=SIZES),
}
DIALECTS = [
    {},
    {"na_rep": "?"},
    {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y"},
    {"sep": "\t", "quotechar": "'", "quoting": 1, "date_format": "%m/%d/%Y"},
]


def check(result, rows):
    assert len(result) > 0
    assert result.apply(rows).sum().tolist() == [subgroup.support for subgroup in result]


def mine(data, **options):
    keys = {"algorithm": "beam", "min_support": 1, "top": 12, "max_length": 2, "progress": False}
    return mcts4dm.discover(data, "y", **keys | options)


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=3, unique=True),
    st.sampled_from(DIALECTS),
    st.integers(0, 99),
)
def test_the_mined_rows_in_any_form_give_each_support(tmp_path_factory, names, dialect, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("saved") / "table"
    frame = pd.DataFrame({name: COLUMNS[name](rng.integers(24, size=61)) for name in names})
    frame = frame.assign(known=DAYS[np.arange(61) % 4], y=rng.permutation(61) % 3 == 0)
    is_plain = "date_format" not in dialect or "month" not in names
    frame.to_csv(path, index=False, **dialect if is_plain else {})
    by_pandas = pd.read_csv(path, sep=dialect.get("sep", ",") if is_plain else ",")
    for result in (mine(frame), mine(path))[: 1 + ("month" not in names)]:
        check(result, frame)
        check(result, path)
        check(result, by_pandas)
        check(pickle.loads(pickle.dumps(result)), frame.to_dict("records"))


@pytest.mark.parametrize("kind", ["parquet", "excel"])
def test_a_result_applies_to_binary_files(tmp_path, kind):
    pytest.importorskip("pyarrow" if kind == "parquet" else "openpyxl")
    for name in [
        column for column in COLUMNS if kind == "parquet" or column not in ("wait", "month")
    ]:
        frame = pd.DataFrame({name: COLUMNS[name](np.arange(48) % 24), "y": np.arange(48) % 24 < 7})
        getattr(frame, f"to_{kind}")(path := tmp_path / "t.xlsx", index=False)
        check(mine(frame), path)
        check(mine(path), frame)


def test_one_row_is_read_by_the_conventions_that_were_found(write):
    lines = ["when;cost;y", *(f"{day}/02/2024;{day},5;{int(day < 8)}" for day in range(1, 25))]
    path = write("t.csv", "\n".join(lines))
    by_date, by_cost = (mine(path, ignore=other, top=1) for other in ("cost", "when"))
    row = {"when": "03/02/2024", "cost": "2,500"}  # not in March, and not 2500
    for form in (row, pd.Series(row), [row], write("one.csv", 'cost,when\n"2,500",03/02/2024')):
        assert (
            by_date.apply(form).values.tolist() == by_cost.apply(form).values.tolist() == [[True]]
        )


def test_new_rows_may_come_in_other_spellings_and_libraries(write):
    path = write("t.csv", "kind, n, y\n" + "'a b', 1, 1\nc, -9, 0\nc, 2, 0\nc, 3, 0\n" * 5)
    check(mine(path), pd.read_csv(path))
    result = mine(path, missing="-9", ignore="kind")
    check(result, pd.read_csv(path))
    check(result, mcts4dm.load(path, "y"))
    dummies = pd.get_dummies(pd.DataFrame({"tier": list("abc") * 9})).assign(y=[1, 0, 0] * 9)
    check(mine(dummies), dummies.astype(int))
    rule = Description.parse("3 <= x1")
    assert rule.covers(np.array([[9, 2], [0, 4]])).tolist() == [False, True]
    assert rule.covers(np.array([0, 4])).tolist() == [True]
    assert rule.covers(pytest.importorskip("polars").DataFrame({"x1": [2, 4]})).sum() == 1


def test_a_scale_is_the_mined_one():
    frame = pd.DataFrame({"size": COLUMNS["size"](np.arange(32)), "y": [0, 0, 1, 1] * 8})
    new = pd.Categorical(["large", "small"], ["large", "small"], ordered=True)
    assert mine(frame, top=1).apply({"size": new}).iloc[:, 0].tolist() == [True, False]


@pytest.mark.parametrize(
    ("mined", "new"),
    [
        (["a", "b", "c"], [0, 1, 2]),
        (["7.1", "7.10", "8"], [7.1, 8.0]),
        ([1.5, 2.5, 3.5], ["low", "high"]),
        (DAYS[:3], [1, 2]),
        (["None", None, "a"], [None, "a"]),
    ],
)
def test_a_column_that_cannot_be_matched_is_named(mined, new):
    result = mine(pd.DataFrame({"it": list(mined) * 5, "y": [1, 0, 0] * 5}))
    with pytest.raises(InputError, match="'it' cannot be matched"):
        result.apply({"it": new})


def test_a_result_that_an_earlier_release_pickled_still_applies():
    result = pickle.loads((Path(__file__).parents[1] / "format-1/result.pickle").read_bytes())
    n = np.arange(60)
    size = np.array(list("SMLX"))[n % 4]
    check(
        result, {"narrow": (n % 10 / 10).astype("float32"), "size": size, "flag": n % 3 // -2 + 1}
    )
    assert len(result.to_dict()["subgroups"]) == len(result.plot().get_yticks())


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("plan,age\ngold,30\n,\nbasic,41\n\ngold,52\n,\n", [0, 0, 1, 0, 0]),
        ("plan,age\ngold,30\nplan,age\nbasic,41\n", [0, 0, 1]),
        ("plan,age\ngold,3\nbasic,4\nSubtotal,7\nbasic,5\ngold,1\nTotal,13\n", [0, 1, 0, 1, 0, 0]),
        ('plan\ngold\n""\n\nbasic\n\n', [0, 0, 0, 1]),
    ],
)
def test_each_row_of_a_file_keeps_its_place(write, text, flags):
    frame = pd.DataFrame({"plan": ["basic", "gold"] * 10, "y": [1, 0] * 10})
    result = mcts4dm.discover(frame, "y", algorithm="beam")
    assert result.apply(write("new.csv", text))["plan = basic"].tolist() == flags


def test_a_column_is_interpreted_once_however_many_conditions_name_it(monkeypatch):
    calls, interpret = [], column_reader.interpret
    monkeypatch.setattr(
        column_reader, "interpret", lambda *a, **k: calls.append(1) or interpret(*a, **k)
    )
    words = [f"z{n}" for n in range(30)]
    new = pd.DataFrame({"z": [*words, "other"], "x": [f"${n}" for n in range(31)]})
    rules = [Description.parse(f"z = {word} AND x >= {n}") for n, word in enumerate(words)]
    covered = apply(rules, new, Origin(typings={"z": Typing(values=tuple(words))}))
    assert (covered.to_numpy() == np.eye(31, 30)).all()
    assert len(calls) <= 3
