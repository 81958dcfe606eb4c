"""The adapter that mine.toml runs: it gives a task to `mcts4dm mine`, and prints the rules."""

import csv
import json
import subprocess
import sys
from pathlib import Path


def main(folder: Path) -> None:
    task = json.loads((folder / "task.json").read_text())
    options = ["--target=y=1", "--algorithm=mcts", "--format=csv"]
    for key in ("iterations", "seed", "measure", "min_support", "max_length", "top", "theta"):
        options.append(f"--{key.replace('_', '-')}={task[key]}")
    options += [f"--set={key}={value}" for key, value in task["parameters"].items()]
    options += [f"--{each['kind']}={each['name']}" for each in task["columns"]]
    command = [sys.executable, "-P", "-m", "mcts4dm", "mine", str(folder / "table.csv")]
    answer = subprocess.check_output(command + options, text=True)
    for row in csv.DictReader(answer.splitlines()):
        print(row["description"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
