"""From a heuristic to a paper: the leaderboard, tuning, and the folder for a reviewer."""

import shutil
import tomllib

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import board_table, shrink_track
from matplotlib.figure import Figure
from scipy import stats

import benchmarks
import mcts4dm
from benchmarks import leaderboard, plots, tuning
from benchmarks.experiments.tracks import tracks, tuning_track_named
from benchmarks.experiments.tuned import shipped_settings
from benchmarks.reporting.fairness import warnings
from benchmarks.reporting.figures.style import styles
from benchmarks.storing.run_table import RunTable
from mcts4dm.tables.catalogue import suite

TAKE = "def search(task, rng, size=3):\n    yield from task.refinements(task.root)[:size]\n"
SIZE = 4


def helper():
    return SIZE


def in_memory(task, rng):
    yield from task.refinements(task.root)[: helper()]


def test_after_an_edit_only_the_users_runs_are_done_again(write, tmp_path, monkeypatch):
    shrink_track(monkeypatch, "truth", datasets="small", algorithms=["beam", "misere"])
    found = []
    for size in ("3", "50"):
        experiment = leaderboard.experiment(
            [write("mine.py", TAKE.replace("3", size))], ["truth"], True
        )
        found.append(benchmarks.run(experiment, tmp_path, report=False))
    assert (found[0]["stretch"] == found[1]["stretch"]).tolist() == [False, True, True]
    assert set(found[1]["control"]) == {"mine"}
    expected = found[1].set_index("algorithm")["f1_top"].map("{:.2f}".format)
    expected["the true patterns"] = "1.00"
    assert board_table(found[1])["Truth"].str.rstrip("¶").to_dict() == expected.to_dict()


def test_a_first_look_searches_for_under_a_minute_and_says_what_it_is(write):
    studies = leaderboard.experiment([write("mine.py", TAKE)], tracks(), True).studies
    runs = [run for each in studies for run in each.runs]
    searches = {repr([run.labels["dataset"], run.search, run.limits]): run for run in runs}.values()
    budgets = [run.job.budget for run in searches]
    assert 30 < sum(budget.seconds or budget.work / 1e9 for budget in budgets) <= 60
    assert not {run.labels["dataset"] for run in searches} & {
        *suite("fresh"),
        *suite("fresh-numeric"),
    }
    assert all("not for publication" in each.about["note"] for each in studies)


def test_tuned_rivals_get_their_tracks_settings_and_untuned_ones_a_warning(tmp_path):
    def parameters(**keys):
        algorithms = ["beam", {"name": "sdmap", "bins": 7}]
        keys |= {"datasets": ["tictactoe"], "algorithms": algorithms, "budget": {"seconds": 1}}
        return [
            run.job.algorithm.parameters for run in benchmarks.Experiment(**keys).studies[0].runs
        ]

    assert parameters()[0]["width"] == 100
    for track, keys in (("top-k", {}), ("truth", {"task": {"pick": "evidence"}})):
        beam, sdmap = parameters(tuned=True, **keys)
        assert shipped_settings(track)["beam"].items() <= beam.items()
        assert (sdmap["k"], sdmap["bins"]) == ("auto", 7)
    for tuned in (False, True):
        keys = {"task": {"theta": [0.2, 0.5]}, "budget": {"seconds": 0.05}, "tuned": tuned}
        runs = benchmarks.compare(
            "tictactoe", tmp_path, algorithms=["beam", "misere"], report=False, **keys
        )
        assert sum("--tuned" in each for each in warnings(runs, False)) == (not tuned)


def test_tune_picks_by_the_mean_and_warns_of_an_edge(cli, write, tmp_path):
    write("mine.py", TAKE.replace("[:size]", "[: 27 - abs(size - 20)]"))
    for grid, best, is_on_edge in (("2,8,14", 14, True), ("2,20,38", 20, False)):
        arguments = ["--algorithm", "mine.py", "--set", f"size={grid}", "--out", "out"]
        done = cli("tune", "tictactoe", *arguments)
        assert ("edge" in done.stderr) == is_on_edge
        written = tomllib.loads((tmp_path / "out/tuned.toml").read_text())
        assert written == {"top-k": {"mine.py": {"size": best}}}


@pytest.mark.parametrize(
    "track", ["top-k", "top-500", "top-k-numeric", "distributions", "sets", "truth"]
)
def test_each_rival_of_a_track_has_a_setting_from_inside_its_grid(track):
    contest = tuning_track_named(track)
    grids, chosen = contest.grids(), shipped_settings(track)
    for name in set(contest.entrants()) - {"mcts-plus", "mcts-set"}:
        tried = tuning.settings_of(grids[name])
        assert tried.count(chosen[name]) == 1
        assert not tuning.edges_of(name, chosen[name], tried)


def test_a_parameter_is_swept_and_the_users_heuristic_has_its_colour(cli, write, tmp_path):
    write("mine.py", TAKE)
    arguments = [
        "--algorithms",
        "mine.py,beam",
        "--set",
        "beam.width=1,4",
        "--colour",
        "mine=#123456",
    ]
    cli("compare", "tictactoe", *arguments, "--no-report", "--out", ".")
    runs = benchmarks.read_runs(tmp_path)
    data = plots.sweep(runs, Figure().subplots(), "width", "pool_size")
    data = data[data["algorithm"] == "beam"]  # the other entry is a level line
    assert data[["algorithm", "width"]].values.tolist() == [["beam", 1], ["beam", 4]]
    assert data["mean"].tolist() == runs["pool_size"][1:].tolist()
    look = styles(RunTable.of(runs))["mine"]
    assert (look["color"], look["marker"]) == ("#123456", "*")


def test_the_study_folder_alone_repeats_the_study_and_holds_no_path(write, tmp_path):
    write("own/kit.py", "SIZE = 5\n")
    files = [
        write("own/mine.py", "from kit import SIZE\n" + TAKE.replace("3", "SIZE")),
        write("own/fails.py", "def search(task, rng):\n    yield open(__file__ + '.absent')\n"),
    ]
    brute.random_frame(0, 60).to_csv(table := tmp_path / "own/table.csv", index=False)
    datasets = [{"path": table, "target": "label"}, "small"]
    keys = {"algorithms": [*files, in_memory, "beam"], "budget": {"iterations": 50}, "tuned": True}
    first = benchmarks.compare(datasets, tmp_path / "out", report=False, **keys)
    for file in (each for each in (tmp_path / "out").rglob("*") if each.is_file()):
        assert not any(path in file.read_text() for path in (str(tmp_path), __file__[:-20])), file
    study = shutil.copytree(tmp_path / "out/study", tmp_path / "elsewhere")
    kept = table.read_text()
    shutil.rmtree(tmp_path / "own")
    with pytest.raises(ValueError, match="Put it at"):
        benchmarks.Experiment.load(study / "experiment.toml")
    (study / "table.csv").write_text(kept.replace("True", "False", 1))
    with pytest.raises(ValueError, match="not the table"):
        benchmarks.run(study / "experiment.toml", tmp_path / "again")
    (study / "table.csv").write_text(kept)
    again = benchmarks.run(study / "experiment.toml", tmp_path / "again", report=False)
    columns = ["dataset", "algorithm", "status", "parameters", "pool_size", "diversity"]
    pd.testing.assert_frame_equal(again[columns], first[columns])
    assert first["pool_size"].tolist()[::2][:2] == [5, 4]


def test_each_value_of_the_leaderboard_has_its_interval_over_the_tables():
    scores = np.random.default_rng(0).random((6, 3))
    sets = [
        {"experiment": "sets", "group": f"t{table}", "holdout_joint": value}
        for (table, _), value in np.ndenumerate(scores)
    ]
    noise = [{"experiment": "chance", "group": "n", "set_subgroups": n < 3} for n in range(100)]
    same = {"algorithm": "a", "status": "ok", "case": "", "diversity": 1, "set_conditions": 1}
    [row] = board_table(pd.DataFrame(sets + noise).assign(qual_top=0, **same)).iloc
    low, high = stats.ttest_1samp(scores.mean(axis=1), 0).confidence_interval()
    assert row["Sets"] == f"{scores.mean():.2f} ± {(high - low) / 2:.2f}"
    low, high = stats.binomtest(3, 100).proportion_ci(method="wilson")
    assert row["Noise, %"] == f"3 ({100 * low:.0f}–{100 * high:.0f})"


def test_an_algorithm_may_have_its_own_pick_and_language(tmp_path):
    algorithms = [
        "beam",
        {"name": "beam", "label": "own", "task": {"pick": "none"}},
        {"name": "beam", "label": "sets", "task": {"value_sets": True}},
    ]
    keys = {"task": {"pick": "cover"}, "budget": {}, "report": False}
    runs = benchmarks.compare("tictactoe", tmp_path, algorithms=algorithms, **keys)
    assert list(map(len, runs["subgroups"])) == [5, 50, 5]
    assert runs["seconds"][0] == runs["seconds"][1]  # of one search
    assert ["!=" in str(each) for each in runs["subgroups"]] == [False, False, True]
    assert runs["case"].nunique() == 1
    with pytest.raises(ValueError, match="top"):
        benchmarks.Experiment(datasets="small", algorithms={"name": "beam", "task": {"top": 1}})


def test_a_pool_is_rescored_as_if_that_theta_had_been_asked_for(tmp_path):
    keys = {"task": {"theta": [0.2, 0.5]}, "metrics": {"rescored": [0.2]}, "budget": {}}
    runs = benchmarks.compare("tictactoe", tmp_path, algorithms="beam", report=False, **keys)
    assert runs["rescored@0.2"][1] == runs["diversity"][0] != runs["diversity"][1]


def test_ssdp_takes_the_scored_theta_as_its_similarity():
    def found(similarity):
        task = {"theta": 0.1, "parameters": {"similarity": similarity}}
        return mcts4dm.discover("tictactoe", algorithm="ssdp", **task).subgroups

    assert found("auto") == found(0.1) != found(0.5)


def test_the_board_leaves_out_no_table_and_puts_those_that_do_not_compare_last():
    runs = pd.DataFrame(
        {
            "algorithm": [*"aabbcc"],
            "group": [*"xyxyxy"],
            "f1_top": [0.5, 0.5, 0.8, 0.8, 0.3, 0.3],
            "handicap": [None] * 3 + ["another language"] * 3,
        }
    )
    board = board_table(runs.assign(experiment="truth", status="ok", case="", diversity=1))
    assert board["Truth"].tolist() == ["0.50 ± 0.00", "0.80 ± 0.00§", "0.30 ± 0.00§"]
