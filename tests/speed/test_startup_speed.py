"""What a user waits for."""

from functools import partial

import pytest

COMPARE = "compare mushroom emotions 5000_50_50 --algorithms mcts,beam,misere --seconds 1 --out o"


@pytest.mark.parametrize(
    ("arguments", "options", "rounds"),
    [
        ("mine iris", {"cold": True}, 0),
        ("mine iris --algorithm mcts --format json", {"less_search": True}, 5),
        ("--help", {}, 3),
        (COMPARE, {}, 1),
    ],
)
def test_a_command(named, sides, in_turn, figure, arguments, options, rounds):
    named("iris")
    now, then = (partial(side.time_command, arguments, **options) for side in sides)
    taken, what = [], f"{arguments[:28]} {' '.join(options)}"
    ratio = in_turn(lambda: taken.append(now()) or taken[-1], then, rounds=rounds)
    figure(f"{what}: seconds", min(taken))
    figure(f"{what}: times the release's time", ratio, at_most=1.05)
    expected = {"mine": "petal", "--help": "Usage", "compare": "1 ok"}[arguments.split()[0]]
    assert all(expected.lower() in side.printed.lower() for side in sides)
