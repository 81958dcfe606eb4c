"""What a user waits for."""

import re
import shutil
from functools import partial

import pytest
from sizes import TINY, sized

from mcts4dm.compiling.cache import cache_root
from mcts4dm.entries.builtin import registered

COMPARE = "compare mushroom emotions 5000_50_50 --algorithms mcts,beam,misere --seconds 1 --out o"
DEMO = (
    "compare effects tictactoe --algorithms mcts-plus,mcts,beam,misere --tuned "
    "--pick top-k,evidence --seconds 0.3 --jobs 2 --out demo"
)


@pytest.mark.parametrize(
    ("arguments", "options", "rounds", "target"),
    [
        ("mine tictactoe", {"cold": True}, 3, 0.5),
        ("mine iris --algorithm mcts --format json", {"less_search": True}, 9, 0.667),
        ("--help", {}, 3, 1.05),
        (COMPARE, {}, 1, 1.05),
        (DEMO, {"compiling": True}, 0, 0.5),
        ("leaderboard --quick --jobs 2 --no-report", {"compiling": True}, 0, 0.5),
    ],
    ids=["first", "later", "help", "compare", "demo", "leaderboard"],
)
def test_a_command(named, sides, in_turn, figure, arguments, options, rounds, target):
    named("iris")
    now, then = (partial(side.time_command, arguments, **options) for side in sides)
    taken, what = [], f"{arguments[:28]} {' '.join(options)}"
    ratio = in_turn(lambda: taken.append(now()) or taken[-1], then, rounds=rounds)
    figure(f"{what}: seconds", min(taken))
    figure(f"{what}: times the release's time", ratio, at_most=target)
    expected = {"--help": "Usage", "compare": "1 ok"}.get(arguments.split()[0], "mcts|wracc")
    assert all(re.search(expected, side.printed) for side in sides)


def test_nothing_is_left_to_compile(cli, tmp_path, measure, figure):
    empty = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    if TINY:  # what is compiled already need not be again
        shutil.copytree(cache_root(), tmp_path / "cache" / cache_root().name)
    figure("compile: seconds", measure(lambda: cli("compile", env=empty), 1, False)[0])
    compiled = set(tmp_path.glob("cache/**/*.nbc"))
    assert compiled
    ours = [name for name in registered() if name not in ("subdisc", "pysubgroup")]
    ours = sized(ours, ["beam"])
    for measure in ("wracc", "z-score"):
        cli(
            *("compare", "mixed", "--algorithms", ",".join(ours), "--measure", measure),
            *("--pick", "none,top-k,cover,evidence", "--holdout", 0.3, "--seconds", 0.1),
            *("--no-report", "--out", measure),
            env=empty,
        )
    assert set(tmp_path.glob("cache/**/*.nbc")) == compiled


@pytest.mark.parametrize("name", [n for n in registered() if n not in ("subdisc", "pysubgroup")])
def test_a_warm_search(named, sides, in_turn, figure, name):
    named("ionosphere")
    evaluations = sized(3_000_000, 1000)
    search = f"""
        task = mcts4dm.Task(mcts4dm.load("ionosphere"), max_length={2 if name == "exact" else 4})
        search = mcts4dm.start(task, {name!r}).run(mcts4dm.Budget(evaluations={evaluations}))
        search.seconds
    """
    ratio = in_turn(*(partial(side, search) for side in sides), rounds=7)
    figure(f"{name}, warm: times the release's time", ratio, at_most=1.05)
    assert all(side("search.evaluations") for side in sides)
