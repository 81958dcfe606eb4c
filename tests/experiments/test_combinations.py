"""Options that work alone also work together, and a mistake shows before anything runs."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks import Experiment
from benchmarks.experiments.export import StudyExport
from benchmarks.experiments.files import built_in
from mcts4dm import InputError

QUICK = {"budget": {"work": 100_000}, "metrics": {"curves": False}}


def table(seed=0, rows=200):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"c": rng.choice(list("abc"), rows), "x": rng.integers(0, 20, rows)})
    return frame.assign(y=rng.integers(0, 5, rows), z=rng.normal(size=rows))


def run(folder, **keys):
    return benchmarks.run(Experiment(**{**QUICK, **keys}), folder, report=False)


@pytest.mark.parametrize("other", ["impact", "z-score"])
def test_a_measure_gets_the_same_table_whatever_else_is_in_the_grid(other):
    def key(*measures):
        datasets, task = {"name": table(), "target": "y"}, {"measure": measures}
        return Experiment(datasets=datasets, algorithms="beam", task=task).studies[0].runs[-1].key

    assert key(other, "weighted-kl") == key("weighted-kl")
    assert key("weighted-kl", other) == key(other)


def test_all_runs_of_a_case_have_its_measure_also_if_none_ends_well(tmp_path):
    datasets = [{"name": table(), "target": "z"}, {"generate": "labels", "nb_obj": 300}]
    runs = run(tmp_path, datasets=datasets, algorithms="ssdp")
    assert runs["status"].tolist() == ["skipped"] * 2
    assert runs["measure"].tolist() == ["impact", "weighted-kl"]


def test_a_skipped_run_names_the_users_measure(tmp_path):
    def gap(inside, target):
        return float(inside.mean() * (target[inside].mean() - target.mean()))

    runs = run(tmp_path, datasets="tictactoe", algorithms="prim", task={"measure": gap})
    assert "'gap'" in runs["cause"][0]


@pytest.mark.parametrize(
    ("preset", "first"),
    [
        ("effects", {"name": "beam", "label": "own", "task": {"measure": "lift"}}),
        ("labels", "dssd"),
    ],
)
def test_the_ceiling_is_under_the_measure_of_the_case(tmp_path, preset, first):
    runs = run(
        tmp_path,
        datasets={"generate": preset, "nb_obj": 600},
        algorithms=[first, "beam"],
        task={"pick": "top-k"},
        report={"tables": ["f1_ceiling"]},
    )
    assert runs["f1_ceiling"][0] == runs["f1_ceiling"][1] > 0.5


def test_a_generated_table_gets_the_list_with_its_presets_name(write, tmp_path):
    write("lists/small.txt", "att0 = 1\n")
    datasets = [{"generate": "small", "nb_obj": [400, 500]}, "mixed"]
    runs = run(tmp_path, datasets=datasets, algorithms=tmp_path / "lists", budget={})
    assert runs["status"].tolist() == ["ok", "ok", "skipped"]
    assert "mixed.txt" in runs["cause"][2]


def test_included_files_of_one_stem_both_run_and_one_file_runs_once(write):
    for folder in "ab":
        write(f"{folder}/study.toml", 'datasets = "tictactoe"\nalgorithms = "beam"')
    path = write("all.toml", 'include = ["a/study.toml", "b/study.toml", "a/../a/study.toml"]')
    assert [run["experiment"] for run in Experiment.load(path).plan()] == ["a-study", "b-study"]
    for folder in "ab":
        write(f"{folder}/study.toml", 'name = "x"\ndatasets = "tictactoe"\nalgorithms = "beam"')
    with pytest.raises(InputError, match="Two studies are called 'x'"):
        Experiment.load(path)


def test_tables_of_one_name_can_be_repeated_from_the_export(tmp_path):
    paths = [tmp_path / year / "data.csv" for year in ("2023", "2024")]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        table(seed).to_csv(path, index=False)
    datasets = [{"path": path, "target": "y"} for path in paths]
    task = {"measure": ["impact", "weighted-kl"]}
    runs = run(tmp_path / "out", datasets=datasets, algorithms="beam", task=task)
    exported = tmp_path / "out/study/experiment.toml"
    for path, dataset in zip(paths, tomllib.loads(exported.read_text())["datasets"], strict=True):
        (exported.parent / dataset["path"]).parent.mkdir(exist_ok=True)
        shutil.copy(path, exported.parent / dataset["path"])
    again = benchmarks.run(exported, tmp_path / "out", report=False)
    assert again[["key", "case", "stretch"]].equals(runs[["key", "case", "stretch"]])


@pytest.mark.parametrize("name", ["quick", "artificial", "yardstick", "weightings", "truth"])
def test_an_exported_study_plans_the_same_runs(write, name):
    [study] = Experiment.load(built_in()[name]).studies
    export = StudyExport(study)
    for path, text in export.files.items():
        write(path, text.encode())
    [again] = Experiment.load(write("again.toml", export.experiment.encode())).studies
    assert again.about == study.about
    assert [(run.settings, run.labels) for run in again.runs] == [
        (run.settings, run.labels) for run in study.runs
    ]


def test_an_experiment_that_is_run_again_reads_its_table_again(write, tmp_path):
    path = write("t.csv", table(0).to_csv(index=False))
    experiment = Experiment(datasets={"path": path, "target": "z"}, algorithms="beam", **QUICK)
    first = benchmarks.run(experiment, tmp_path / "out", report=False)
    write("t.csv", table(1).to_csv(index=False))
    second = benchmarks.run(experiment, tmp_path / "out", report=False)
    assert first["diversity"][0] != second["diversity"][0]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"datasets": {"generate": "effects", "rows": [500, 5000]}}, "5,000, but effects has only"),
        ({"task": {"direction": "low"}}, "Only a numeric target has a direction"),
        ({"task": {"min_support": 1500}, "holdout": 0.5}, "above the 1,000 rows"),
        ({"datasets": {"generate": "small", "rows": 20}, "folds": 15}, "15 folds need"),
        ({"datasets": "labels", "task": {"measure": "wracc"}}, "needs one class or one number"),
    ],
)
def test_a_task_that_does_not_suit_its_table_is_refused_beforehand(tmp_path, keys, why):
    with pytest.raises(InputError, match=rf"datasets\[1\].*{why}"):
        run(tmp_path / "out", **{"datasets": "small", "algorithms": "beam", **keys})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (
            'seed = 1\ndatasets = ["small", {name = "x", rows = 1}]\n'
            'algorithms = {name = "beam", budget = {second = 1}}\nreport.digits = -1',
            ["'seed'", "datasets[2]: rows", "algorithms[1]: budget: Unknown", "report: digits"],
        ),
        (
            'datasets = ["small", "smal"]\nalgorithms = ["bean", {name = "beam", widht = 1}]',
            ["datasets[2]: ", "algorithms[1]: ", "algorithms[2]: "],
        ),
    ],
)
def test_one_message_tells_each_mistake_with_its_place(write, text, places):
    with pytest.raises(InputError, match=rf"^s\.toml: There are {len(places)} mistakes") as raised:
        Experiment.load(write("s.toml", text))
    assert [place for place in places if place not in str(raised.value)] == []
