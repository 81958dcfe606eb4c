"""Reproducing a published table, with a column of one's own."""

import pytest

import benchmarks
from benchmarks import Experiment
from benchmarks.experiments.published import stored_published
from mcts4dm import InputError

STUDY = """
datasets = ["tictactoe", "small"]
algorithms = [
  {first}
  {{ name = "beam", label = "beam {{width}}", width = [1, 5] }},
  {{ name = "misere", budget = {{ iterations = 50 }} }},
]
metrics = {{ thetas = [], ks = [], redundancy_work = 0, curves = false }}
[report]
tables = ["best_quality", "seconds"]
figures = [{{ kind = "scores" }}]
published.tictactoe = {published}
"""
BY_LABEL = '{ "beam 1" = 0.11, "beam 5" = 0.22, misere = "-" }'
MINE = "def search(task, rng, size=3):\n    yield from task.refinements(task.root)[:size]\n"


def test_published_values_stay_with_their_labels(write, tmp_path):
    write("mine.py", MINE)
    benchmarks.run(write("s.toml", STUDY.format(first='"mine.py",', published=BY_LABEL)), tmp_path)
    rows = (tmp_path / "tables/s-best_quality.md").read_text("utf-8").splitlines()[4:]
    assert [row.partition("(")[2].partition(")")[0] for row in rows] == ["", "0.11", "0.22", "-"]


def test_a_list_of_published_values_must_fit(write):
    write("mine.py", MINE)
    fits = Experiment.load(write("s.toml", STUDY.format(first="", published='[1, 2, "-"]')))
    assert fits.studies[0].about["published"] == {
        "tictactoe": {"beam 1": 1, "beam 5": 2, "misere": "-"}
    }
    with pytest.raises(InputError, match="3 values for 4 algorithms"):
        Experiment.load(write("s.toml", STUDY.format(first='"mine.py",', published="[1, 2, 3]")))
    runs = [("", {"algorithm": each}) for each in "ab"]
    stored = stored_published({"runs": runs, "published": {"t": [1, 2], "shifted": [1]}})
    assert stored == {("t", "a"): 1, ("t", "b"): 2}
