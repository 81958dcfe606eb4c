"""The adapter that authors-jar.toml runs: it hands a task to the jar of Bosc et al.

It takes the parameters of our `mcts`, and needs only Python's standard library. The jar gives no
rule until it has done all its iterations, takes no seed, and gives only its own top k. As for a
built-in search, its time and memory count from the moment when it has read the table.
"""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

# For each of our parameters: its key in their configuration, and their names for our values.
_POLICIES = {
    "select": (
        "UCB",
        {"sp-mcts": "UCBSP", "ucb1": "UCB1", "uct": "UCT", "ucb1-tuned": "UCBTuned"}
        | {"dfs-uct": "DFSUCT"},
    ),
    "expand": ("refineExpand", {"label": "TunedGenerator", "direct": "Direct", "gen": "Generator"}),
    "duplicates": ("duplicatesExpand", {"unification": "AMAF", "none": "None", "lectic": "Order"}),
    "reward": (
        "rewardPolicy",
        {"max": "MaxPath", "terminal": "Terminal", "random": "RandomPick", "mean": "MeanPath"}
        | {"top-k-mean": "MeanTopK"},
    ),
    "memory": ("memoryPolicy", {"top-k": "TopK", "none": "None", "all": "AllEvaluated"}),
    "update": ("updatePolicy", {"max": "Max", "mean": "Mean", "top-k-mean": "MeanTopK"}),
}
_MEASURES = {"wracc": "WRAcc", "f1": "F1", "jaccard": "Jaccard", "precision": "Acc"}
_MEASURES |= {"entropy": "Entropy"}


def configuration(task: dict[str, Any]) -> dict[str, Any]:
    """Return their settings for a task, or exit with the reason why they have none."""
    given, kinds = dict(task["parameters"]), {each["kind"] for each in task["columns"]}
    if len(kinds) > 1 or task["target"] != "class" or task["measure"] not in _MEASURES:
        sys.exit(f"The jar needs columns of one kind, a class, and one of {', '.join(_MEASURES)}.")
    is_numeric, rollout = kinds == {"numeric"}, given.pop("rollout", "auto")
    is_large = rollout == "large-freq" or (rollout == "auto" and is_numeric)
    # The jar takes the size of its memory from the key of the top-k-mean reward.
    k = given.pop(
        "reward_k", 5 if given.get("reward") == "top-k-mean" else given.get("memory_k", 1)
    )
    settings = {
        "attrFile": "properties.csv",
        "targetFile": "qualities.csv",
        "attrType": "Numeric" if is_numeric else "Nominal",
        "resultFolderName": "run",
        "minSupp": task["min_support"],
        "nbIter": given.pop("iterations", task["iterations"] or 50_000),
        "maxOutput": task["top"],
        "redundancyStrategy": "jaccardSupportDescription",
        "redundancyIdenticalLabels": "true",
        "maxRedundancy": task["theta"] - 1e-9,  # it drops a pattern above this, and we at it
        "maxLength": task["max_length"],
        "maxLabel": 1,
        "mctsType": "independant",
        "measure": _MEASURES[task["measure"]],
        "pathLength": given.pop("path_length", 20) if rollout == "naive" else -1,
        "refineRollOut": "Large" if is_large else "Direct",
        "jumpingLarge": given.pop("jump_length", 30),
        "topKRollOut": k,
        "topKMemory": given.pop("memory_k", 1),
        "topKUpdate": given.pop("update_k", 5),
    }
    for name, (key, theirs) in _POLICIES.items():
        if (value := given.pop(name, next(iter(theirs)))) not in theirs:
            sys.exit(f"{name} must be one of {', '.join(theirs)}.")
        settings[key] = theirs[value]
    if given:
        sys.exit(f"The jar has no parameter {', '.join(given)}.")
    return settings


def main(folder: Path) -> None:
    settings = configuration(json.loads((folder / "task.json").read_text()))
    with (folder / "table.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    if any("" in row for row in rows):
        sys.exit("The jar takes no missing values.")
    (folder / "properties.csv").write_text("".join("\t".join(row[:-1]) + "\n" for row in rows))
    (folder / "qualities.csv").write_text("".join(row[-1] + "\n" for row in rows))
    (folder / "run.conf").write_text("".join(f"{key} = {v}\n" for key, v in settings.items()))
    jar = Path(os.environ["MCTS4DM_JAR"]).expanduser()
    command = ["java", "-XX:+UseSerialGC", "-jar", str(jar.absolute()), "run.conf"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as java:
        for line in java.stdout or ():
            if "Exploring :" in line:  # Java has started, and the table is read
                print("ready", flush=True)
            sys.stderr.write(line)
    if java.returncode:
        sys.exit(f"Java ended with the code {java.returncode}.")
    lines = next(folder.glob("results/run/*/result.log")).read_text().splitlines()
    if not lines:
        sys.exit("The jar failed before it wrote its results.")
    for line in lines[1:]:
        if conditions := re.findall(r"\[([^]]+)]", line.split("\t")[0]):
            print(" AND ".join(conditions))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
