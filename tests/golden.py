"""Every built-in search on each kind of target, with the answers that golden.json holds for them.

To record again, run `python tests/golden.py`. It adds new runs and drops those that are gone. It
changes a recorded answer only if the package's version has been raised since that was recorded,
and it changes no key, since users' stored runs are found by their keys.
"""

import json
import math
import random
import sys
import tempfile
from pathlib import Path

import pandas as pd

import benchmarks
import generator
import mcts4dm

FILE = Path(__file__).with_suffix(".json")
TOLERANCE = 1e-7  # of a quality. Logarithms and sums differ in their last digits between machines.

WORK = {"work": 1_000_000}
BUILT_IN = ["mcts-plus", "mcts-set", "mcts", "beam", "best-interval", "misere", "exact", "sdmap"]
BUILT_IN += ["ssdp", "dssd", "fssd", "cn2-sd", "prim", "ssd++", "bsd"]
OUTSIDE = ["pysubgroup", "subdisc"]  # whose answers belong to other projects' releases
# By label, each search as an experiment's `algorithms` has it.
SEARCHES = {
    **{name: {"name": name} for name in BUILT_IN},
    "authors": {"name": "mcts", "parameters": {"variant": "authors"}},
    "tree": {"name": "tree", "budget": {"iterations": 100}},  # its work cannot be counted
}
# By label, searches with parameters that choose other code than the defaults. Each has one target.
VARIANTS = {
    "filtered beam": ("beam", {"width": "auto", "filtered": True}),
    "misere of positives": ("misere", {"rows": "positive"}),
    "sdmap with cuts": ("sdmap", {"k": "auto", "ranges": "one-sided", "more_bins": True}),
    "ssdp+ with cuts": ("ssdp", {"similarity": "auto", "ranges": "one-sided", "pools": "all"}),
}

SHAPE = {"nb_obj": 400, "nb_attr": 4, "nb_numeric": 2, "domain_size": 3}
SHAPE |= {"nb_patterns": 2, "pattern_sup": 80}
# By label, what a kind of target changes of the generator's parameters, and what of the task.
TARGETS = {
    "class": ({}, {}),
    "number": ({"numeric_target": True}, {}),
    "low": ({"numeric_target": True}, {"direction": "low"}),
    "both": ({"numeric_target": True}, {"direction": "both"}),
    "labels": ({"difference": "labels", "nb_labels": 3}, {"measure": "weighted-kl"}),
    "prediction": ({"question": "prediction"}, {}),
    "treatment": ({"question": "treatment"}, {}),
    "event": ({"question": "event"}, {}),
    "slope": ({"question": "slope-on"}, {}),
    "value sets": ({"value_sets": True, "domain_size": 6}, {"value_sets": True}),
}
MEASURES = {
    "counts.py": "def measure(tp, fp, fn, tn):\n    return (tp + 1) / (tp + fp + 20)\n",
    "rows.py": "def measure(inside, target):\n    return target[inside].sum() - inside.sum() / 2\n",
}


def observe(folder):
    """Do all runs, with `folder` for their files. Return what is recorded of each, by its title.

    A run of the harness costs ten times a call of `discover`. So `discover` crosses the searches
    with the targets, and the harness gives a key for each search and for each target.
    """
    observed = {
        title: {"key": None, "answer": discovered(dataset, search, task)}
        for title, dataset, search, task in searches(folder)
    }
    for name, keys in experiments().items():
        experiment = benchmarks.Experiment(name=name, budget=WORK, **keys)
        for run in benchmarks.run(experiment, folder / name, report=False).to_dict("records"):
            assert run["status"] == "ok", run["cause"]
            parts = [name, run["dataset"], run["algorithm"], run["pick"]]
            if name == "folds":
                parts.append(f"fold {run['fold']:.0f}")
            title = " / ".join(part for part in parts if pd.notna(part))
            assert title not in observed, title
            observed[title] = {"key": run["key"], "answer": answer_of(run, run["subgroups"])}
    return observed


def searches(folder):
    """Yield the title, the table, the search and the task of each call of `discover`."""
    tables = {"tictactoe": (mcts4dm.load("tictactoe"), {})}
    for label, (parameters, task) in TARGETS.items():
        tables[label] = generator.generate("effects", **SHAPE | parameters).dataset, task
    for name, source in MEASURES.items():
        (folder / name).write_text(source)
        tables[name] = tables["class"][0], {"measure": str(folder / name)}
    for label, (dataset, task) in tables.items():
        for name, search in SEARCHES.items():
            yield f"discover / {label} / {name}", dataset, search, {"top": 3, **task}

    for label, dataset in traps().items():
        yield f"discover / {label} / mcts-set", dataset, SEARCHES["mcts-set"], {}
        yield (
            f"discover / {label} / beam / evidence",
            dataset,
            SEARCHES["beam"],
            {"pick": "evidence"},
        )
    for label, (name, parameters) in VARIANTS.items():
        search = {"name": name, "parameters": parameters}
        yield f"discover / class / {label}", tables["class"][0], search, {"top": 3}
    corner = generator.generate("corner", nb_obj=2000, nb_attr=60).dataset
    screening = {"name": "mcts-plus", "budget": {"work": 10_000_000}}
    yield "discover / corner / mcts-plus", corner, screening, {"top": 3}
    # Every other kind is positive, which takes more rules than the default `top`.
    kinds = pd.DataFrame({"kind": f"k{row % 110}", "y": row % 2} for row in range(1100))
    prim = {"name": "prim", "budget": {"work": 100_000_000}}
    yield "discover / long list / prim", mcts4dm.load(kinds, "y=1"), prim, {}


def traps():
    """Return tables that hold no effect, and in which a careless test finds one."""
    rng = random.Random(0)  # whose `random` is the same in every version of Python
    noise = pd.DataFrame([[rng.random() for _ in range(3)] for _ in range(300)], columns=[*"axy"])
    noise = noise.round(3)
    is_far = noise["a"] > 0.8
    site = noise.assign(x=noise["x"] + 2 * is_far, y=noise["y"] + 2 * is_far)
    return {
        "copied rows": mcts4dm.load(pd.concat([noise[:60]] * 8, ignore_index=True), "y"),
        "a site with its own levels": mcts4dm.load(site, "y", slope_on="x"),
    }


def discovered(dataset, search, task):
    """Return what is recorded of the answer that `discover` gives."""
    keywords = {"parameters": search.get("parameters"), **search.get("budget", WORK), **task}
    try:
        result = mcts4dm.discover(dataset, algorithm=search["name"], progress=False, **keywords)
    except mcts4dm.InputError:
        return "refused"
    counts = {"evaluations": result.evaluations, "work": result.work}
    return answer_of(counts, result.to_frame().to_dict("records"))


def experiments():
    """Return the keywords of each experiment, by its name."""

    def table(label, **settings):
        parameters, task = TARGETS[label]
        keys = {"generate": "effects", "label": label, **SHAPE, **parameters}
        return keys | {"task": task | settings}

    entries = [{"label": label, **search} for label, search in SEARCHES.items()]
    for entry in entries:
        if entry["name"] == "dssd":  # its default in 0.5.0, under which stored runs are found
            entry["parameters"] = {"depth": 5}
    targets = [{"name": "tictactoe", "task": {"top": 3}}]
    targets += [table(label, top=3) for label in TARGETS]
    for label in ("class", "number", "slope"):
        targets.append(table(label, pick=["cover", "evidence"]) | {"label": f"{label}, picked"})
    folded = [table("class"), table("number")]
    return {
        "searches": {"datasets": [table("class", top=3)], "algorithms": entries},
        "targets": {"datasets": targets, "algorithms": ["beam"]},
        "folds": {"datasets": folded, "algorithms": ["fssd"], "folds": 2},
    }


def answer_of(run, subgroups):
    """Return what is recorded of a run's counts and of its subgroups."""
    counts = {unit: int(run[unit]) for unit in ("evaluations", "work") if pd.notna(run[unit])}
    listed = [
        [subgroup["description"], subgroup["support"], float(f"{subgroup['quality']:.10g}")]
        for subgroup in subgroups
    ]
    return {**counts, "subgroups": listed}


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
