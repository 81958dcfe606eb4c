"""The searches give the recorded answers under the recorded keys. golden.py records them."""

from importlib.metadata import distribution

import golden
import pytest

import mcts4dm

RECORDED = golden.read()


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    return golden.observe(tmp_path_factory.mktemp("golden"))


def test_each_run_has_its_recorded_key_and_answer(observed):
    recorded = RECORDED["runs"]
    assert observed.keys() == recorded.keys()
    changes = [
        f"{title}\n  was {recorded[title][part]}\n  is  {run[part]}"
        for title, run in observed.items()
        for part in ("key", "answer")
        if not golden.is_same(run[part], recorded[title][part])
    ]
    assert not changes, "\n".join(changes)


def test_every_built_in_search_is_recorded():
    built_in = distribution("mcts4dm").entry_points.select(group="mcts4dm.algorithms").names
    runs = RECORDED["runs"].items()
    answering = {title.split(" / ")[2] for title, run in runs if run["answer"] != "refused"}
    assert built_in - answering == set(golden.OUTSIDE)


def test_the_answers_were_recorded_by_this_version():
    # Otherwise a version that was raised long ago would excuse any later change.
    assert RECORDED["version"] == mcts4dm.__version__, "Run `python tests/golden.py`."


def run_of(quality, key="k"):
    return {"key": key, "answer": {"subgroups": [["a = 1", 10, quality]]}}


BEFORE = {"version": "0.9.0", "runs": {"run": {"since": "0.8.0", **run_of(0.5)}}}


def test_an_answer_is_recorded_anew_only_by_a_later_version():
    with pytest.raises(SystemExit, match="Raise the version"):
        golden.updated(BEFORE, {"run": run_of(0.5001)}, "0.9.0")
    after = golden.updated(BEFORE, {"run": run_of(0.5001)}, "0.10.0")
    assert after["runs"]["run"] == {"since": "0.10.0", **run_of(0.5001)}


def test_rounding_is_no_change():
    assert golden.updated(BEFORE, {"run": run_of(0.5 + 1e-12)}, "0.9.0") == BEFORE


def test_a_key_is_never_recorded_anew():
    with pytest.raises(SystemExit, match="key has changed"):
        golden.updated(BEFORE, {"run": run_of(0.5, key="other")}, "0.10.0")
