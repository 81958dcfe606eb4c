"""The published leaderboards are what the published runs give."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.reporting.board import table

ROOT = Path(__file__).parents[1]


def rows_of(page):
    """The cells of the table whose first heading is Algorithm, by the algorithm's name."""
    text = (ROOT / page).read_text("utf-8").split("| Algorithm |")[1].split("\n\n")[0]
    rows = re.findall(r"^\| `(.*)\|$", text, re.MULTILINE)
    cells = [[cell.strip(" *").replace("`", "") for cell in row.split("|")] for row in rows]
    return {name: rest for name, *rest in cells}


def test_the_full_leaderboard_and_the_short_one_of_the_readme():
    expected = table(pd.read_csv(ROOT / "results/runs.csv", low_memory=False))
    assert rows_of("results/README.md") == expected.T.to_dict("list")
    short = rows_of("README.md")
    assert len(short) == 10
    assert short == expected.loc[list(short), ["Top k, %", "Sets", "Truth"]].T.to_dict("list")
