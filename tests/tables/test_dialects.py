"""What Weka, Orange, R, numpy and pandas write."""

import datetime
import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from test_tables import content

import mcts4dm
from benchmarks import Experiment
from mcts4dm import Description, InputError, Task, load

INPUTS = Path(__file__).with_name("inputs")
PLAIN = (
    {"size": ("numeric", [*range(1, 9)]), "tone": ("nominal", ["red", "blue"] * 4)},
    [False] * 4 + [True] * 4,
)
ARFF = (
    "@relation r\n@attribute size real\n@attribute tone {red,blue}\n@attribute ok {no,yes}\n@data\n"
)


def rows(form):
    cells = zip(PLAIN[0]["size"][1], PLAIN[0]["tone"][1], ["no"] * 4 + ["yes"] * 4, strict=True)
    return "".join(form.format(*row) + "\n" for row in cells)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return file.getvalue()


SPELLINGS = {
    "arff tabs": ARFF + rows("{}\t{}\t{}"),
    "arff comments": ARFF.replace("blue}", "blue} % {of} it's") + rows("{},{},{} % one, two"),
    "arff tight comments": ARFF + rows("{} , '{}' {}% so"),
    "arff weights": ARFF + rows("{},{},{}, {{2}}"),
    "arff sparse weights": ARFF + rows('{{0 {}, 1 "{}", 2 {}}}, {{0.5}}'),
    "arff quoted names": ARFF.replace("tone {red,blue}", "\"tone\"\t{'red' 'blue'}")
    + rows("{},{},{}"),
    "orange": "size\ttone\tok\tnote\nc\tred blue\tdiscrete\ts\n\t\tclass\tmeta\n"
    + rows("{0}\t{1}\t{2}\t{1}"),
    "orange without flags": "size\ttone\tok\ncontinuous\td\td\n\t\t\n" + rows("{}\t{}\t{}"),
    "orange in one row": "C#size,D#tone,cD#ok,i#note\n" + rows("{0},{1},{2},{1}"),
    "R with commas": "size,tone,ok\n" + rows("r{0},{0},{1},{2}"),
    "R's write.csv": '"","size","tone","ok"\n' + rows('"{0}",{0},"{1}","{2}"'),
    "numpy": "# made today\n# size tone ok\n" + rows("{}.0e+00 {} {}") + "# end\n",
    "numpy with commas": "# size,tone,ok\n" + rows("{},{},{}"),
    "numpy with both": "# size, tone, ok\n" + rows("{} {} {}"),
    "a comment above a header": "# my, own, table\nsize,tone,ok\n" + rows("{},{},{}"),
    "single quotes": "'size';'tone';'ok'\n" + rows("{};'{}';'{}'"),
    "zip": zipped(**{"README": "Hi", "d/t.arff": ARFF + rows("{},{},{}"), "__MACOSX/._t": ""}),
}


@pytest.mark.parametrize("how", SPELLINGS)
def test_a_table_reads_the_same_whichever_tool_wrote_it(write, how):
    assert content(load(write("t", SPELLINGS[how]), "ok")) == PLAIN


@pytest.mark.parametrize(
    "name", ["spaces.arff", "trailing-comma.arff", "quoted-output.dat", "zipped.csv.zip"]
)
def test_a_table_reads_the_same_from_each_file(name):
    assert content(load(INPUTS / name, "last" if "zip" in name else None)) == PLAIN


@pytest.mark.parametrize(
    ("name", "options", "shape", "description", "counts"),
    [
        (
            "versions.csv",
            {"target": "crash", "nominal": "release"},
            (12, 2),
            'release = "7.1"',
            (4, 4),
        ),
        ("versions.arff", {}, (12, 2), 'release = "7.10"', (4, 0)),
        ("versions.arff", {}, (12, 2), "release = 7.1", (4, 4)),
        ("orange.tab", {}, (8, 2), "soil = clay", (4, 4)),
        ("date-format.arff", {}, (8, 2), "2021-03-05 <= day <= 2021-03-08", (4, 4)),
        ("na-label.csv", {"target": "state=sick"}, (6, 2), "61 <= age", (3, 3)),
        ("year-header.csv", {"target": "last=yes"}, (10, 3), '25 <= "2022"', (5, 5)),
        ("two-unicode-forms.csv", {"target": "ok"}, (12, 1), "town = Orl\xe9a", (6, 6)),
        ("short-last-cell.tsv", {"target": "ok"}, (8, 2), "tone = red", (3, 1)),
        ("row-names.txt", {"target": "ok"}, (8, 2), "size <= 2", (2, 2)),
        ("index-and-c1.csv", {"target": "ok"}, (8, 2), "7.5 <= c1", (4, 4)),
        ("single-quotes.csv", {"target": "last=1"}, (16, 2), "55 <= c1", (8, 8)),
    ],
)
def test_files_that_are_easily_misread_are_read_right(name, options, shape, description, counts):
    dataset = load(INPUTS / name, **options)
    scores = Task(dataset).score(Description.parse(description))
    assert (dataset.rows, len(dataset.attributes)) == shape
    assert (scores.support[0], scores.positives[0]) == counts


def test_what_was_decided_is_said():
    assert "end of 1 row as empty" in load(INPUTS / "short-last-cell.tsv", "ok").notes[0]
    assert "7.1 and 7.10" in " ".join(load(INPUTS / "versions.csv", "crash").notes)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ((INPUTS / "short-rows.txt").read_text(), "line 2: 3 cells"),
        ("1,2\n1,2,3,4,5\n2,3,4,5,6\n3,4,5,6,7\n1,1,1,1,1\n", "line 1: 2 cells"),
        ((INPUTS / "libsvm.txt").read_text(), "LIBSVM"),
        ("milk,bread,tea\nbread\ntea,milk\nmilk,tea,bread\njam,tea\n", "one basket a line"),
        ("1 5 9\n2 5\n1 2 3 9\n7\n5 9\n", "one basket a line"),
        (ARFF + "1,red,no,{1}\n2,red,yes,{3}\n", "line 7: unequal instance weights"),
        ("a\tw\tok\nc\tc\td\n\tweight\tclass\n1\t1\tno\n2\t3\tyes\n", "unequal instance weights"),
        (
            ARFF.replace("real", "date dd/MM/yyyy") + "01/13/2020,red,no\n2/2/2020,red,yes\n",
            "line 6.*declared form",
        ),
        (zipped(**{"a.csv": "x", "b.csv": "y"}), "one table, but holds a.csv, b.csv"),
        (zipped(a="x,y\n" * 50)[:-30], "cut off"),
    ],
)
def test_refusals_name_their_cause(write, text, why):
    with pytest.raises(InputError, match=why):
        load(write("t", text), "last")


def test_numbers_in_the_first_row_are_told_apart_as_names_or_data(write):
    values = np.random.default_rng(0).integers(0, 9, (30, 4))
    body = "".join(",".join(map(str, [*row[:3], row[3] % 2])) + "\n" for row in values)
    for first, count in (
        ("400,450,500,550\n", 30),
        ("1,2,3,class\n", 30),
        ("1,2,3,0\n", 31),
        ("99,2,3,0\n", 31),
    ):
        assert load(write("t.csv", first + body), "last").rows == count


SIZES = pd.CategoricalDtype(["small", "medium", "large", "huge"], ordered=True)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pd.to_timedelta(["-1s", "90min", "34 days 0.25s", "40 days"]), "1h30min <= c <= 34d0.25s"),
        (pd.period_range("2023-11", periods=4, freq="M"), "2023-12-01 <= c <= 2024-01-01"),
        (
            pd.Index([datetime.time(hour, 30) for hour in (8, 9, 10, 23)]),
            "09:30:00 <= c <= 10:30:00",
        ),
        (pd.Categorical(SIZES.categories, dtype=SIZES), "medium <= c <= large"),
    ],
)
def test_ordered_columns_are_searched_by_ranges(values, expected):
    places = np.arange(40) * 7 % 4
    frame = pd.DataFrame({"c": values[places], "y": np.isin(places, [1, 2])})
    task = Task(pickle.loads(pickle.dumps(load(frame, "y"))))
    search = mcts4dm.start(task, "beam", parameters={"cuts": "all"}).run()
    assert str(search.result()[0].description) == expected
    for found in search.pool:
        parsed = Description.parse(str(found.description))
        assert parsed == found.description
        assert task.support(parsed) == parsed.covers(frame).sum() == found.support
        assert found.description.covers(task.dataset.to_frame()).sum() == found.support
    binned = mcts4dm.start(task, "sdmap", parameters={"discretise": "width"}).run().pool
    assert sum(subgroup.support for subgroup in binned) == 40


def test_lists_and_the_index_are_left_out_by_name(tmp_path):
    frame = pd.DataFrame({"x": [1, 2, 3], "tags": [[1], [], [2, 3]], "y": [0, 1, 0]})
    notes = " ".join(load(frame.rename_axis("when"), "y").notes)
    assert all(words in notes for words in ("records: tags", "column): when"))
    pytest.importorskip("pyarrow")
    frame.to_parquet(tmp_path / "t")
    assert content(load(tmp_path / "t", "y")) == content(load(frame.drop(columns="tags"), "y"))


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_the_tables_of_other_libraries_are_read(library):
    module = pytest.importorskip(library)
    columns = {**{name: cells for name, (_, cells) in PLAIN[0].items()}, "ok": PLAIN[1]}
    table = module.DataFrame(columns) if library == "polars" else module.table(columns)
    assert content(load(table, "ok")) == content(load(table.drop(["ok"]), table["ok"])) == PLAIN


def test_features_and_labels_may_be_given_apart():
    x, y = np.arange(16).reshape(8, 2), np.array(PLAIN[1])
    expected = (
        {"x0": ("numeric", [*range(0, 16, 2)]), "x1": ("numeric", [*range(1, 16, 2)])},
        PLAIN[1],
    )
    shuffled = pd.Series(y, index=range(8)[::-1])
    for given in [
        (x, y),
        (x.tolist(), y.tolist()),
        (scipy.sparse.csr_matrix(x), shuffled),
        ((x, y * 3), "y=3"),
    ]:
        assert content(load(*given)) == expected
    assert mcts4dm.discover(x, y, algorithm="beam", top=1).apply(x).iloc[:, 0].tolist() == PLAIN[1]
    with pytest.raises(InputError, match="each of the 8 rows"):
        load(x, y[:5])


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_an_experiment_file_must_be_in_utf8(write, encoding):
    text = "title = 'Qualité'\ndatasets = ['tictactoe']\nalgorithms = ['beam']\n"
    with pytest.raises(InputError, match="not in UTF-8"):
        Experiment.load(write("e.toml", text.encode(encoding)))
    marked = Experiment.load(write("e.toml", text.encode("utf-8-sig")))
    assert marked.studies[0].about["title"] == "Qualité"


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Köln Düsseldorf München"),
        ("cp1252", "crème brûlée"),
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1253", "Αθήνα Πάτρα"),
        ("cp932", "東京 大阪 はい"),
    ],
)
@pytest.mark.parametrize("plain_rows", [0, 5000])
def test_a_code_page_is_read_wherever_its_letters_begin(write, encoding, words, plain_rows):
    cells = ["Paris"] * plain_rows + words.split() * 40
    text = "city,y\r\n" + "".join(f"{city},{row % 2}\r\n" for row, city in enumerate(cells))
    dataset = load(write("t.csv.gz", text.encode(encoding)), "y")  # whatever its name says
    assert set(dataset.attributes[0].values) == set(cells)
