"""Files and frames as people really have them."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import mcts4dm
from mcts4dm import InputError, load
from mcts4dm.reading import limits


@pytest.fixture(scope="module")
def clean():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "income": pd.Series(rng.normal(2500, 1500, 60).round(2)).mask(np.arange(60) % 13 == 5),
            "city": pd.Series(rng.choice(["Zürich", "São Paulo", "Paris, TX", "a;b"], 60)).mask(
                np.arange(60) % 17 == 3
            ),
            "age": rng.integers(18, 40, 60),
            "joined": pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 700, 60), "D"),
            "member": rng.random(60) < 0.5,
            "churn": rng.choice(["yes", "no"], 60),
        }
    )


def content(dataset):
    columns = {
        attribute.name: (
            attribute.kind,
            [attribute.value(c) if c >= 0 else None for c in attribute.codes],
        )
        for attribute in dataset.attributes
    }
    return columns, dataset.labels.tolist()


def column(write, cells, **options):
    rows = [f'"{cell}",{number % 2},{"ab"[number % 2]}' for number, cell in enumerate(cells)]
    dataset = load(write("t.csv", "\n".join(["v,label,other", *rows])), "label", **options)
    return (*content(dataset)[0]["v"], " ".join(dataset.notes))


def grouped(frame, style):
    return frame.assign(
        income=frame["income"].map(lambda v: f"{v:,.2f}".translate(style), na_action="ignore")
    )


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


SAVED = {
    "plain": lambda f: csv(f).encode(),
    "tabs": lambda f: csv(f, sep="\t").encode(),
    "pipes": lambda f: csv(f, sep="|").encode(),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "byte-order mark": lambda f: csv(f).encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: csv(f).encode("utf-16-le"),
    "cp1252": lambda f: csv(f).encode("cp1252"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=",").encode(),
    "thousands": lambda f: csv(grouped(f, {})).encode(),
    "german thousands": lambda f: csv(grouped(f, str.maketrans(",.", ".,")), sep=";").encode(),
    "french thousands": lambda f: csv(grouped(f, str.maketrans(",.", "\u202f,")), sep=";").encode(),
    "crlf": lambda f: csv(f, lineterminator="\r\n").encode(),
    "cr": lambda f: csv(f, lineterminator="\r").encode(),
    "spaces": lambda f: csv(f, sep="\t", quoting=1).replace("\t", ", ").encode(),
    "trailing separator": lambda f: csv(f).replace("\n", ",\n").encode(),
    "empty rows": lambda f: ("\n" + csv(f).replace("\n", "\n\n,,,,,\n", 5)).encode(),
    "title": lambda f: ("Customers, as of March 2024\n\n" + csv(f)).encode(),
    "padded title": lambda f: ("Customers,,,,,\n,,,,,\n" + csv(f)).encode(),
    "sep line": lambda f: ("sep=;\n" + csv(f, sep=";")).encode(),
    "index": lambda f: f.to_csv().encode(),
    **{
        f"missing as {word}": lambda f, word=word: csv(f, na_rep=word).encode()
        for word in ("NA", "?", "N/A", "null", "-", "#N/A")
    },
    **{
        f"dates as {form}": lambda f, form=form: csv(f, date_format=form).encode()
        for form in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%d %b %Y",
            "%B %d, %Y",
            "%Y-%m-%dT%H:%M:%SZ",
        )
    },
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_as_the_frame(write, clean, how):
    assert content(load(write("t.csv", SAVED[how](clean)), "churn")) == content(
        load(clean, "churn")
    )


def test_a_frame_keeps_its_values(clean):
    dataset = load(clean, "churn")
    pd.testing.assert_frame_equal(
        dataset.to_frame(), clean.drop(columns="churn"), check_dtype=False
    )
    assert [attribute.kind for attribute in dataset.attributes] == [
        "numeric",
        "nominal",
        "numeric",
        "numeric",
        "nominal",
    ]


@pytest.mark.parametrize("kind", ["parquet", "excel"])
def test_binary_formats_are_read(write, clean, kind):
    pytest.importorskip("pyarrow" if kind == "parquet" else "openpyxl")
    buffer = io.BytesIO()
    clean.to_parquet(buffer) if kind == "parquet" else clean.to_excel(
        buffer, index=False, startrow=2
    )
    assert content(load(write("t.bin", buffer.getvalue()), "churn")) == content(
        load(clean, "churn")
    )
    with pytest.raises(InputError, match="cut off"):
        load(write("t.bin", buffer.getvalue()[:-200]), "churn")


def test_the_sheet_that_names_the_target_is_read(tmp_path, clean):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"Read me": ["An export"]}).to_excel(book, sheet_name="cover")
        clean.to_excel(book, sheet_name="data", index=False)
    assert "Read the sheet 'data' of 2" in " ".join(load(tmp_path / "t.xlsx", "churn").notes)


def test_a_frame_with_numbers_left_as_text_is_not_misread_in_silence():
    frame = pd.DataFrame({"x": [*map(str, range(30)), "oops"], "y": np.arange(31) % 2})
    with pytest.raises(InputError, match=r"'oops' \(row 31\)"):
        load(frame, "y")
    assert "numbers among text" in " ".join(load(frame.tail(6), "y").notes)


def test_every_dtype_of_pandas_is_read(clean):
    typed = clean.convert_dtypes().astype({"city": "category", "age": pd.SparseDtype(int)})
    typed["joined"] = clean["joined"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for frame in (
        typed,
        clean.convert_dtypes(),
        clean.astype(object),
        clean.assign(joined=clean["joined"].dt.date),
    ):
        assert content(load(frame, "churn")) == content(load(clean, "churn"))


def test_a_russian_code_page_is_recognised_and_named(write):
    cities = ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород"]
    text = "город;цель\n" + "".join(f"{cities[row % 4]};{row % 2}\n" for row in range(40))
    dataset = load(write("t.csv", text.encode("cp1251")), "цель")
    assert sorted(dataset.attributes[0].values) == sorted(cities)
    assert "cp1251" in dataset.notes[0]


DENSE = """\
    % a comment
    @RELATION 'my table'
    @ATTRIBUTE 'wind speed' REAL
    @attribute sky {clear, 'rain, heavy', NA}
    @attribute when date "yyyy-MM-dd"
    @attribute play {0,1}
    @DATA
    1.5,clear,2024-01-01,1
    ?,'rain, heavy',2024-01-02,0
    3,NA,2024-01-03,1
    0,?,2024-01-03,0
"""
SPARSE = (
    DENSE[: DENSE.index("1.5")]
    + """{0 1.5, 2 2024-01-01, 3 1}
    {0 ?, 1 'rain, heavy', 2 2024-01-02}
    {0 3, 1 NA, 2 2024-01-03, 3 1}
    {1 ?, 2 2024-01-03}
"""
)


@pytest.mark.parametrize("text", [DENSE, SPARSE])
def test_an_arff_file_is_read_as_declared(write, text):
    columns, labels = content(load(write("t.arff", text)))
    assert columns["wind speed"] == ("numeric", [1.5, None, 3, 0])
    assert columns["sky"] == ("nominal", ["clear", "rain, heavy", "NA", None])
    assert columns["when"][1][1] == pd.Timestamp("2024-01-02")
    assert labels == [True, False, True, False]


def test_keels_dialect_of_arff_is_read(write):
    text = """\
        @relation t
        @attribute Class{positive, negative}
        @attribute Size integer[1, 9]
        @attribute Ratio real [0.0, 1.0]
        @inputs Size, Ratio
        @outputs Class
        @data
        positive, 1, 0.5
        negative, <null>, 0.25
        negative, 9, 1.0
        positive, 4, 0.75
    """
    columns, labels = content(load(write("t.dat", text)))
    assert columns == {
        "Size": ("numeric", [1, None, 9, 4]),
        "Ratio": ("numeric", [0.5, 0.25, 1, 0.75]),
    }
    assert labels == [True, False, False, True]


@pytest.mark.parametrize("target", ["last=b", "c3=b", "3=b"])
@pytest.mark.parametrize(
    "rows",
    ["5.1,3,a\n4.9,2,b\n4.7,1,a\n", "x,s,a\nx,y,b\nk,s,a\n", " 5.1  3 a\n 4.9  2 b\n14.7  1 a\n"],
)
def test_uci_files_have_no_header(write, rows, target):
    dataset = load(write("t.data", rows), target)
    assert dataset.labels.tolist() == [False, True, False]
    assert "No header" in dataset.notes[0]


def test_a_header_of_years_is_a_header(write):
    dataset = load(write("t.csv", "2023,2024,won\n1,5,y\n2,6,n\n3,7,y\n"), "won")
    assert [attribute.name for attribute in dataset.attributes] == ["2023", "2024"]


def test_the_folder_layout_of_the_papers_authors_is_read(write):
    folder = write("t/properties.csv", '"a"\t"b"\n1\tx\n2\ty\n3\tx\n').parent
    write("t/qualities.csv", "Is good\r\n1\r\n0\r\n1\r\n")
    assert (load(folder).target, load(folder).positives) == ("Is good = 1", 2)
    write("t/qualities.csv", "Is good\n1\n0\n")
    with pytest.raises(InputError, match=r"has 3 rows, but qualities.csv has 2"):
        load(folder)


def test_one_stray_cell_does_not_turn_numbers_nominal(write):
    cells = [*range(20), "12o", *range(20)]
    with pytest.raises(InputError, match=r"'12o' \(line 22\).*--numeric"):
        column(write, cells)
    kind, values, notes = column(write, cells, numeric="v")
    assert (kind, values[19:22]) == ("numeric", [19, None, 0])
    assert "'12o' as missing" in notes
    assert column(write, cells * 2, nominal="v")[1][20] == "12o"


@pytest.mark.parametrize("word", ["NA", "None"])
def test_a_category_does_not_turn_missing(write, word):
    _, values, notes = column(write, ["EU", word, "AS"] * 4)
    assert values[:3] == ["EU", word, "AS"]
    assert f"Kept '{word}' as a category" in notes
    assert column(write, ["EU", word, "AS"] * 4, missing=word)[1][1] is None


def test_codes_stay_labels_and_money_and_per_cent_become_numbers(write):
    assert column(write, ["02134", "2134", "10001"] * 3)[:2] == (
        "nominal",
        ["02134", "2134", "10001"] * 3,
    )
    assert column(write, ["$1,200.50", "($3)", "-$4"])[1] == [1200.5, -3, -4]
    assert column(write, ["5%", "7.5%", "\u22121%"])[1] == [5, 7.5, -1]
    assert column(write, [0, 1, 1, 0])[0] == "nominal"  # so that both values are conditions


@pytest.mark.parametrize(
    ("cells", "option", "values"),
    [
        (["1.234", "2.500", "3.100"], {"decimal": ","}, [1234, 2500, 3100]),
        (
            ["01/02/2024", "03/04/2024", "05/06/2024"],
            {"dates": "mdy"},
            list(pd.to_datetime(["2024-01-02", "2024-03-04", "2024-05-06"])),
        ),
    ],
)
def test_true_ambiguity_names_the_option_that_settles_it(write, cells, option, values):
    path = write(
        "t.csv", "v;label\n" + "".join(f"{cell};{row % 2}\n" for row, cell in enumerate(cells))
    )
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        load(path, "label")
    assert content(load(path, "label", **option))[0]["v"][1] == values


def test_what_is_left_out_is_said():
    frame = pd.DataFrame(
        {
            "userId": range(30),
            "name": [f"n{row}" for row in range(30)],
            "same": 1,
            "x": np.arange(30) % 4,
        }
    )
    dataset = load(frame.assign(y=[None, None, *[0, 1] * 14]), "y")
    assert ([attribute.name for attribute in dataset.attributes], dataset.rows) == (["x"], 28)
    for words in (
        "2 rows with no label",
        "constant: same",
        "(--nominal keeps it): name",
        "(--numeric keeps it): userId",
    ):
        assert words in " ".join(dataset.notes)


@pytest.mark.parametrize(
    ("classes", "target", "positive"),
    [
        ([0, 1, 0], " my  LABEL ", 1),
        ([0, 1, 0], "my label=True", 1),
        ([0.0, 1.0, 2.0], "MyLabel = 1", 1),
        ([False, True, True], "my label=0.0", 0),
        (["a", "B", "c"], "my label=b", 1),
        (["a", "A", "c"], ("my label", "A"), 1),
        (["<=50K", ">50K", ">50K"], "my label=<=50K", 0),
        (["ill", "well", "well"], "my label", 0),
        (["No", "Yes", "No"], "my label", 1),
    ],
)
def test_the_target_is_matched_loosely(classes, target, positive):
    dataset = load(pd.DataFrame({"x": [1, 2, 3], "My Label": classes}), target)
    assert np.flatnonzero(dataset.labels).tolist() == [positive]


@pytest.mark.parametrize(
    ("text", "target", "why"),
    [
        ("x,label\n1,a\n2,b\n", "lable", "Did you mean 'label'"),
        ("x,label\n1,setosa\n2,b\n", "label=setossa", "Did you mean 'setosa'"),
        ("x,label\n1,a\n2,b\n3,c\n", "label", "3 classes"),
        ("x,label\n1,ab\n2,AB\n3,c\n", "label=Ab", "could be any of"),
        ("x,label\n1,a\n2,b\n", None, "--target"),
        ("x,label\n1,a\n2,a\n", "label", "one class only"),
        ("x,x,label\n1,1,a\n2,2,b\n", "label", "duplicate column names: 'x'"),
        ("", "label", "is empty"),
        ("x,label\n", "label", "no rows"),
        ("x y label\n1 1 a\n\n2 b\n3 3 a\n4 4 b\n", "label", "line 4: 2 cells"),
        ("x,y,label\n1,1,a\n2,2,2,b\n3,3,a\n4,4,b\n", "label", "line 3: 4 cells"),
        ("x,y,label\n1,1,a\n2,2,b\n3,3", "label", "cut off"),
        ('x,label\n1,a\n2,"b\n3,a\n', "label", "line 3 is not closed"),
        (gzip.compress(b"x,label\n" + b"1,a\n2,b\n" * 99, mtime=0)[:-12], "label", "cut off"),
        (b"x,label\n1,a\n2,b\n" + b"\0" * 50, "label", "NUL bytes"),
        (DENSE + "    1,clear\n", None, "line 12"),
        (DENSE + "    1,fog,2024-01-01,1\n", None, "line 12.*fog"),
        (DENSE[:80], None, "cut off|cannot read"),
    ],
)
def test_bad_input_gets_a_clear_message(write, text, target, why):
    with pytest.raises(InputError, match=why):
        load(write("t.csv", text), target)


def test_small_files_that_would_expand_past_the_limits_are_refused(write):
    with pytest.raises(InputError, match="rows, and the limit is 20,000,000"):
        load(
            write("t.csv.gz", gzip.compress(b"x,y\n") + gzip.compress(b"1,0\n" * 10**6) * 200), "y"
        )
    header = "".join(f"@attribute a{number} {{0,1}}\n" for number in range(20_000))
    with pytest.raises(InputError, match="cells, and the limit"):
        load(write("t.arff", f"@relation t\n{header}@data\n" + "{}\n" * 30_000))
    with pytest.raises(InputError, match="columns, and the limit"):
        load(write("t.csv", "a," * limits.COLUMNS + "y\n"), "y")


def test_too_many_distinct_values_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "DISTINCT_VALUES", 50)
    with pytest.raises(InputError, match="60 distinct values"):
        load(pd.DataFrame({"x": np.arange(60) / 7, "y": np.arange(60) % 2}), "y")


def test_items_count_only_where_present():
    frame = pd.DataFrame({"w1": [1, 1, 0, 0], "w2": [0, 0, 1, 0], "y": [1, 0, 0, 1]})
    result = mcts4dm.discover(frame, "y", items="w*", algorithm="sdmap")
    assert result.pool_size == 2
