"""The README's leaderboard is what the published runs give."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]


def leaderboard(runs):
    runs = runs.replace({"algorithm": {"ssdp+": "ssdp"}})
    runs = runs.assign(
        share=runs["diversity"]
        / runs.groupby(["experiment", "case"])["diversity"].transform("max"),
        answered=runs["set_subgroups"] > 0,
    )
    columns = [
        ("top-k", "share", "{:.1%}"),
        ("top-k-numeric", "share", "{:.1%}"),
        ("sets", "holdout_joint", "{:.3f}"),
        ("sets", "set_conditions", "{:.1f}"),
        ("truth", "qual_top", "{:.2f}"),
        ("chance", "answered", "{:.0%}"),
    ]
    cells = [
        runs[runs["experiment"] == study].groupby("algorithm")[metric].mean().map(form.format)
        for study, metric, form in columns
    ]
    return pd.concat(cells, axis="columns").fillna("")


def test_the_leaderboard_of_the_readme():
    rows = re.findall(r"^\| `(.*)\|$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    cells = [[cell.strip(" *").replace("`", "") for cell in row.split("|")] for row in rows]
    expected = leaderboard(pd.read_csv(ROOT / "results/runs.csv", low_memory=False))
    assert {name: rest for name, *rest in cells} == expected.T.to_dict("list")
