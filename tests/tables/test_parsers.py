"""Seeded properties of the parsers that we wrote ourselves."""

import csv
import io
import tempfile
from datetime import datetime
from pathlib import Path

import arff
import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from test_tables import DENSE, content

from mcts4dm import InputError, load
from mcts4dm.reading.dates import read_dates
from mcts4dm.reading.numbers import read_numbers
from mcts4dm.reading.texts import Texts

words = st.text("abcé ,;\t|'\"", min_size=1, max_size=6).map(lambda text: f"w{text}x")
rows = st.lists(
    st.tuples(words, st.integers(-(10**6), 10**6), st.floats(-1e6, 1e6)), min_size=4, max_size=9
)


def load_bytes(data, target, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t").write_bytes(data)
        return load(Path(folder, "t"), target, **options)


def frame_of(cells):
    return pd.DataFrame(
        [("a", 0, 0.5), ("b", 1, 0.25), *cells], columns=["word", "it's, whole", "real"]
    ).assign(label=lambda frame: frame.index % 2)


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1),
    st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]),
)
def test_grouped_digits_are_read_as_numbers(cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    numbers = read_numbers(Texts.of(cells), marks[1])
    assert numbers.valid.all()
    assert numbers.values.tolist() == [value / 100 for value in cents]


@given(
    st.lists(
        st.text("0123456789.+-eE_x", max_size=6).map(lambda cell: cell.rstrip("-")), min_size=1
    )
)
def test_plain_numbers_are_those_of_python(cells):
    def by_python(cell):
        try:
            return None if "_" in cell else float(cell)
        except ValueError:
            return None

    numbers = read_numbers(Texts.of(cells), ".")
    assert [value if valid else None for value, valid in zip(*numbers[:2], strict=True)] == list(
        map(by_python, cells)
    )


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y/%m/%d %H:%M",
            "%d.%m.%Y",
            "%d/%m/%y %H:%M:%S",
            "%m/%d/%Y %I:%M %p",
            "%d-%b-%Y",
            "%B %d, %Y",
        ]
    ),
)
def test_dates_are_those_of_strptime(moment, form):
    cell = moment.strftime(form)
    assert read_dates(Texts.of([cell]), "mdy" if form[1] == "m" else "dmy")[0] == np.datetime64(
        datetime.strptime(cell, form)
    )


@given(
    rows,
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_dialect_of_csv_gives_the_frame_back(cells, separator, line_end, encoding, quoting):
    frame = frame_of(cells)
    text = frame.to_csv(index=False, sep=separator, lineterminator=line_end, quoting=quoting)
    assert content(load_bytes(text.encode(encoding), "label", nominal="word")) == content(
        load(frame, "label", nominal="word")
    )


@given(rows)
def test_what_liac_arff_writes_gives_the_frame_back(cells):
    frame, text = frame_of(cells), io.StringIO()
    kinds = ["STRING", "INTEGER", "REAL", ["0", "1"]]
    arff.dump(
        {
            "relation": "t",
            "attributes": list(zip(frame, kinds, strict=True)),
            "data": frame.astype(object).values.tolist(),
        },
        text,
    )
    assert content(load_bytes(text.getvalue().encode(), None, nominal="word")) == content(
        load(frame, "label", nominal="word")
    )


@given(
    st.sampled_from([DENSE.encode(), b"a;b;play\n1,5;x;1\n2;y;0\n3;01/02/2024;1\n"]),
    st.integers(0, 300),
    st.integers(0, 40),
    st.binary(max_size=6),
)
def test_damage_gives_a_table_or_a_message_and_never_a_crash(data, start, length, junk):
    try:
        assert (
            load_bytes(
                data[: start % len(data)] + junk + data[start % len(data) + length :], "play"
            ).rows
            >= 2
        )
    except InputError as problem:
        assert len(str(problem)) > 10  # noqa: PT017
