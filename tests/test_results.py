"""The README's leaderboard is what the published runs give."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.leaderboard import table

ROOT = Path(__file__).parents[1]


def test_the_leaderboard_of_the_readme():
    rows = re.findall(r"^\| `(.*)\|$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    cells = [[cell.strip(" *").replace("`", "") for cell in row.split("|")] for row in rows]
    runs = pd.read_csv(ROOT / "results/runs.csv", low_memory=False)
    expected = table(runs)
    assert {name: rest for name, *rest in cells} == expected.T.to_dict("list")
