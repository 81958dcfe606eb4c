"""Every built-in search on each kind of target, with the answers that golden.json holds for them.

To record again, run `python tests/golden.py`. It adds new runs and drops those that are gone. It
changes a recorded answer only if the package's version has been raised since that was recorded,
and it changes no key, since users' stored runs are found by their keys.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

import pandas as pd

import benchmarks
import mcts4dm

FILE = Path(__file__).with_suffix(".json")
TOLERANCE = 1e-7  # of a quality. Logarithms and sums differ in their last digits between machines.

WORK = {"work": 1_000_000}
AUTHORS = {"name": "mcts", "label": "authors", "variant": "authors"}
TREE = {"name": "tree", "budget": {"iterations": 100}}  # scikit-learn's work cannot be counted
SEARCHES = ["mcts-plus", "mcts-set", "mcts", AUTHORS, "beam", "best-interval", "misere", "exact"]
SEARCHES += ["sdmap", "ssdp", "dssd", "fssd", "cn2-sd", "prim", "ssd++", TREE]
OUTSIDE = ["pysubgroup", "subdisc"]  # whose answers belong to other projects' releases

MEASURES = {
    "counts.py": "def measure(tp, fp, fn, tn):\n    return (tp + 1) / (tp + fp + 20)\n",
    "rows.py": "def measure(inside, target):\n    return target[inside].sum() - inside.sum() / 2\n",
}


def generated(label, task=None, **parameters):
    shape = {"nb_obj": 400, "nb_attr": 4, "nb_numeric": 2, "domain_size": 3}
    patterns = {"nb_patterns": 2, "pattern_sup": 80}
    table = {"generate": "effects", "label": label, **shape, **patterns, **parameters}
    return table | ({"task": task} if task else {})


def experiments(folder):
    """Return the keywords of each experiment by its name. The measures' files go to `folder`."""
    for name, source in MEASURES.items():
        (folder / name).write_text(source)
    classes, number = generated("class"), generated("number", numeric_target=True)
    slope = generated("slope", question="slope-on")
    targets = [
        "tictactoe",
        classes,
        number,
        generated("low", {"direction": "low"}, numeric_target=True),
        generated("both", {"direction": "both"}, numeric_target=True),
        generated("labels", {"measure": "weighted-kl"}, difference="labels", nb_labels=3),
        generated("prediction", question="prediction"),
        generated("treatment", question="treatment"),
        generated("event", question="event"),
        slope,
        generated("value sets", {"value_sets": True}, value_sets=True, domain_size=6),
    ]
    measures = [generated(name, {"measure": str(folder / name)}) for name in MEASURES]
    few, top = ["mcts", "beam"], {"top": 3}
    return {
        "targets": {"datasets": targets, "algorithms": SEARCHES, "task": top},
        "measures": {"datasets": measures, "algorithms": SEARCHES, "task": top},
        "picks": {
            "datasets": [classes, number, slope],
            "algorithms": few,
            "task": {"pick": ["cover", "evidence"]},
        },
        "folds": {"datasets": [classes, number], "algorithms": few, "task": top, "folds": 2},
        "defaults": {"datasets": [classes], "algorithms": ["mcts-plus", "cn2-sd", "fssd"]},
    }


def observe(folder):
    """Do all runs in `folder`, and return what is recorded of each by the run's name."""
    observed = {}
    for name, keys in experiments(folder).items():
        experiment = benchmarks.Experiment(name=name, budget=WORK, **keys)
        for run in benchmarks.run(experiment, folder / name, report=False).to_dict("records"):
            parts = [name, run["dataset"], run["algorithm"]]
            if name == "picks":
                parts.append(run["pick"])
            if name == "folds":
                parts.append(f"fold {run['fold']:.0f}")
            title = " / ".join(parts)
            assert title not in observed, title
            # The key of a user's code may change: that costs a run, and gives no wrong answer.
            key = None if name == "measures" else run["key"]
            observed[title] = {"key": key, "answer": answer_of(run)}
    return observed


def answer_of(run):
    if run["status"] == "skipped":
        return "refused"
    assert run["status"] == "ok", run["cause"]
    counts = {unit: int(run[unit]) for unit in ("evaluations", "work") if pd.notna(run[unit])}
    subgroups = [
        [subgroup["description"], subgroup["support"], float(f"{subgroup['quality']:.10g}")]
        for subgroup in run["subgroups"]
    ]
    return {**counts, "subgroups": subgroups}


def is_same(answer, other):
    """Return whether two answers, or two parts of them, are equal up to the tolerance."""
    if isinstance(answer, dict) and isinstance(other, dict):
        return answer.keys() == other.keys() and all(is_same(answer[k], other[k]) for k in answer)
    if isinstance(answer, list) and isinstance(other, list):
        return len(answer) == len(other) and all(map(is_same, answer, other))
    if isinstance(answer, float) and isinstance(other, float):
        return math.isclose(answer, other, rel_tol=TOLERANCE)
    return answer == other


def read():
    return json.loads(FILE.read_text(encoding="utf-8"))


def updated(recorded, observed, version):
    """Return the content of the file after `version` gave the `observed` runs.

    Each run has the version `since` which it has had its answer. Exits if a run may not change.
    """
    is_raised = numbers_of(version) > numbers_of(recorded["version"])
    runs, refusals = {}, []
    for title, run in observed.items():
        before = recorded["runs"].get(title)
        runs[title] = {"since": version, **run}
        if before is None:
            continue
        if before["key"] != run["key"]:
            refusals.append(f"{title}: its key has changed, so stored runs would be done again.")
        elif is_same(before["answer"], run["answer"]):
            runs[title] = before
        elif not is_raised:
            refusals.append(f"{title}: its answer has changed. Raise the version first.")
    if refusals:
        sys.exit("\n".join([*refusals, "Nothing was recorded."]))
    return {"version": version, "runs": runs}


def numbers_of(version):
    return [int(number) for number in version.split(".")]


def record():
    """Write the file, with a line for each run so that a diff shows which have changed."""
    recorded = read() if FILE.exists() else {"version": "0", "runs": {}}
    with tempfile.TemporaryDirectory() as folder:
        content = updated(recorded, observe(Path(folder)), mcts4dm.__version__)
    lines = [f"{json.dumps(title)}: {json.dumps(run)}" for title, run in content["runs"].items()]
    runs = ",\n".join(lines)
    FILE.write_text(f'{{"version": "{content["version"]}", "runs": {{\n{runs}\n}}}}\n', "utf-8")


if __name__ == "__main__":
    record()
