"""MCTS as a whole, against brute force and the paper's figures."""

import itertools
import math

import brute
import numba
import numpy as np
import pandas as pd
import pytest
from helpers import ARTIFICIAL

import generator
import mcts4dm
from benchmarks.scoring.recovery import Recovery
from mcts4dm import Budget, Description, InputError, Task
from mcts4dm.algorithms.mcts.expand import log_exploration_rate
from mcts4dm.engine.bits import nth_row
from mcts4dm.engine.conditions import pack
from mcts4dm.engine.index import to_bits


def exhaust(task, seed=0, **parameters):
    search = mcts4dm.start(task, "mcts", parameters=parameters, seed=seed).run(
        Budget(iterations=10**6)
    )
    assert search.exhausted
    return search


def tree_descriptions(search):
    entries = search.tree.nodes["entry"][1 : search.tree.sizes["nodes"][0]]
    return [search.pool[int(entry)].description for entry in entries]


@pytest.mark.parametrize("duplicates", ["none", "lectic", "unification"])
@pytest.mark.parametrize("expand", ["direct", "gen", "label"])
def test_every_combination_exhausts_the_space_and_finds_the_optimum(expand, duplicates):
    for seed in range(12):
        frame, length = brute.random_frame(seed), 2 + seed % 2
        support = 1 if expand == "label" else 1 + seed % 4
        task = brute.make_task(frame, min_support=support, max_length=length)
        search = exhaust(task, seed, expand=expand, duplicates=duplicates, memory="none")
        everything = brute.frequent(frame, support, length)
        in_tree = tree_descriptions(search)

        assert search.result()[0].quality == brute.result_qualities(frame, everything)[0]
        assert set(in_tree) <= set(everything)
        if expand == "direct":
            assert set(in_tree) == set(everything)
        if expand == "gen":
            extents = {rows.tobytes() for rows in everything.values() if not rows.all()}
            assert {everything[each].tobytes() for each in in_tree} == extents
        assert (len(in_tree) == len(set(in_tree))) == (duplicates != "none")


@pytest.mark.parametrize(("expand", "lowest"), [("direct", 2), ("gen", 3), ("label", 5)])
def test_how_far_each_operator_moves_a_bound(expand, lowest):
    # Within size = L, x takes the values 2 to 6, and the positives hold 5 and 6.
    frame = pd.DataFrame(
        {"x": [1, 2, 3, 4, 5, 6], "size": list("SLLLLL"), "label": [1, 0, 0, 0, 1, 1]}
    )
    frame = frame[["size", "x", "label"]]
    search = exhaust(
        brute.make_task(frame, min_support=1), expand=expand, duplicates="lectic", memory="none"
    )
    bounds = [
        each.conditions[1].low
        for each in tree_descriptions(search)
        if str(each).startswith("size = L AND")
    ]
    assert min(low for low in bounds if low) == lowest


def test_many_valued_attributes_are_exhausted_too():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {name: rng.integers(0, 40, 900).astype(str) for name in ("colour", "size")}
    )
    frame = frame.radd("v").assign(flag=rng.integers(0, 2, 900), label=rng.random(900) < 0.4)
    search = exhaust(brute.make_task(frame, min_support=2), expand="direct")
    assert {each.description for each in search.pool} == set(brute.frequent(frame, 2, 3))


@pytest.mark.parametrize("expand", ["direct", "gen", "label"])
def test_the_last_rows_of_a_tall_table_can_decide_a_move(expand):
    # Each class fills several blocks of rows. L and round differ in the last row alone, and S and
    # oval not at all. M needs every row to be frequent, and grey has only the last positive.
    rows = np.arange(80_000)
    frame = pd.DataFrame(
        {
            "size": np.where(rows % 2, "L", np.where(rows % 80 == 78, "M", "S")),
            "shape": np.where(rows % 2, "round", np.where(rows % 80 == 78, "flat", "oval")),
            "colour": np.where((rows >= 39_999) & (rows % 3 == 0), "grey", "red"),
            "label": rows < 40_000,
        }
    )
    frame.loc[rows[-1], "shape"] = "flat"
    everything, labels = brute.frequent(frame, 1000, 2), frame["label"].to_numpy()

    def is_reached(description):
        covered = everything[description]
        parents = [Description((each,)) for each in description if len(description) == 2]
        sheds = not parents or any(covered.sum() < everything[each].sum() for each in parents)
        return expand == "direct" or (sheds and (expand == "gen" or labels[covered].any()))

    task = brute.make_task(frame, min_support=1000, max_length=2)
    in_tree = tree_descriptions(exhaust(task, expand=expand, memory="none"))
    assert set(in_tree) == set(filter(is_reached, everything))


def test_roll_outs_on_a_tall_table_with_ties_count_as_pandas_does():
    rng, rows = np.random.default_rng(0), 30_000
    frame = pd.DataFrame(
        {
            "x": rng.integers(0, 1000, rows),
            "y": pd.Series(rng.integers(0, 2000, rows)).mask(rng.random(rows) < 0.1),
            "colour": pd.Categorical(rng.choice(list("abcdefghijkl"), rows)),
            "label": rng.random(rows) < 0.3,
        }
    )
    search = mcts4dm.start(brute.make_task(frame), "mcts", parameters={"memory": "all"})
    pool = search.run(Budget(iterations=25)).pool
    assert (search._walk.shortlists.made_in >= 0).sum() == 2
    for each in pool:
        covered = brute.mask(frame, each.description)
        assert (each.support, each.positives) == (covered.sum(), frame["label"][covered].sum())


def test_a_roll_out_can_draw_each_covered_row_of_a_tall_table():
    rows = np.flatnonzero(np.random.default_rng(0).random(30_000) < 0.05)
    draw, extent = numba.njit(lambda bits, rank: nth_row(bits, rank)), to_bits(rows, 469)
    assert [draw(extent, rank) for rank in range(len(rows))] == rows.tolist()


def test_all_policies_combine_and_pool_only_true_counts():
    frame = brute.random_frame(3, rows=60)
    everything, labels = brute.frequent(frame, 3, 3), frame["label"].to_numpy()
    task, pools = brute.make_task(frame, min_support=3, max_length=3), set()
    grid = {
        "select": ["ucb1", "uct", "ucb1-tuned", "sp-mcts", "dfs-uct"],
        "rollout": ["naive", "direct-freq", "large-freq"],
        "reward": ["terminal", "random", "max", "mean", "top-k-mean"],
        "memory": ["none", "all", "top-k"],
        "update": ["mean", "max", "top-k-mean"],
    }
    for values in itertools.product(*grid.values()):
        parameters = dict(zip(grid, values, strict=True), duplicates="lectic")
        search = mcts4dm.start(task, "mcts", parameters=parameters).run(Budget(iterations=25))
        for each in search.pool:
            rows = everything[each.description]
            assert (each.support, each.positives) == (rows.sum(), labels[rows].sum())
        pools.add(tuple(each.description for each in search.pool))
    assert len(pools) > 150


def test_roll_outs_step_as_their_policy_says():
    frame = pd.DataFrame({"x": range(200), "label": np.arange(200) % 2 == 0})
    task = brute.make_task(frame, min_support=100)

    def supports(**parameters):
        parameters |= {"memory": "all", "expand": "direct"}
        search = mcts4dm.start(task, "mcts", parameters=parameters).run(Budget(iterations=1))
        return np.array([each.support for each in search.pool])

    assert supports(rollout="direct-freq").tolist() == list(range(199, 99, -1))
    assert supports(rollout="naive", path_length=7).tolist() == list(range(199, 191, -1))
    jumps = -np.diff(supports(rollout="large-freq", jump_length=4))
    assert set(jumps) == {1, 2, 3, 4}
    assert (-np.diff(supports())).max() > 4  # the default jumps on a number


def test_the_default_roll_out_adds_one_nominal_condition_a_step():
    task = Task(mcts4dm.load("tictactoe"), min_support=1)

    def lengths(**parameters):
        search = mcts4dm.start(task, "mcts", parameters={"memory": "all", **parameters})
        return [len(each.description) for each in search.run(Budget(iterations=1)).pool]

    assert lengths() == [1, 2, 3, 4, 5]
    assert lengths(rollout="large-freq", jump_length=1000) == [1, 5]


def test_unification_counts_an_iteration_once_in_each_ancestor():
    search = mcts4dm.start(Task(mcts4dm.load("tictactoe")), "mcts").run(Budget(iterations=3000))
    assert search.tree.sizes["nodes"][0] < 3000
    assert search.tree.nodes["visits"][0] == 3000


def test_the_exploration_rate_follows_the_papers_propositions():
    items = np.arange(7) * math.log(2)
    chosen = np.array([pack(1, 0, 0), pack(4, 0, 0)])
    assert math.exp(log_exploration_rate(items, chosen, 2 * 4)) == pytest.approx(
        2 ** (6 - 2) / 2 ** (6 - 4 - 1)
    )
    number, interval = np.array([0, math.log(55)]), np.array([pack(0, 2, 8)])
    assert math.exp(log_exploration_rate(number, interval, 0)) == pytest.approx(1)
    assert math.exp(log_exploration_rate(number, interval, 1)) == pytest.approx((7 + 1) / 2)


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        ({"select": "dfs-uct"}, "needs duplicates=lectic"),
        ({"rollout": "direct-freq", "jump_length": 5}, "no effect with rollout=direct-freq"),
        ({"select": "ucb1", "d": 1}, "parameter of select=sp-mcts"),
        ({"reward": "terminal", "memory_k": 3}, "evaluates one pattern"),
        ({"selct": "uct"}, "Did you mean 'select'"),
        ({"update": "avg"}, "'mean', 'max', 'top-k-mean'"),
        ({"memory_k": 0}, "from 1 to"),
    ],
)
def test_a_senseless_combination_says_why(parameters, why):
    with pytest.raises(InputError, match=why):
        mcts4dm.discover("tictactoe", algorithm="mcts", parameters=parameters)


@pytest.mark.parametrize(
    ("name", "best", "counts", "diversity"),
    [("tictactoe", 0.069648, (366, 458), 1.21824), ("nursery", 0.076389, (2412, 4320), 1.12088)],
)
def test_exhausts_the_small_datasets(named, name, best, counts, diversity):
    result = mcts4dm.discover(named(name), algorithm="mcts")
    assert result.exhausted
    assert (result[0].positives, result[0].support) == counts
    assert result[0].quality == pytest.approx(best, abs=1e-6)
    assert result.diversity == pytest.approx(diversity, abs=1e-5)


def test_reaches_the_optimum_of_iris(named):
    assert mcts4dm.discover(named("iris"), algorithm="mcts")[0].quality == pytest.approx(2 / 9)


@pytest.mark.parametrize("name", ARTIFICIAL)
def test_recovers_the_hidden_patterns(named, name):
    task = Task(named(name), max_length=10)
    pool = mcts4dm.start(task, "mcts").run(Budget(iterations=5000)).pool
    assert Recovery(task).add(pool, np.arange(len(pool))) >= 0.99


def test_the_papers_example_has_a_wracc_of_one_sixth():
    toy = pd.DataFrame(
        {
            "a": [150, 128, 136, 152, 151, 142],
            "b": [21, 29, 24, 23, 27, 27],
            "class": [1, 2, 2, 3, 2, 1],
        }
    )
    task = Task(mcts4dm.load(toy, "class=2"))
    example = Description.parse("128 <= a <= 151 AND 23 <= b <= 29")
    assert np.flatnonzero(task.extent(example)).tolist() == [1, 2, 4, 5]
    assert task.quality(example) == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    "parameters", [{}, {"reward": "top-k-mean", "memory_k": 3}, {"rollout": "direct-freq"}]
)
def test_the_fast_path_takes_the_steps_of_the_plain_roll_out(monkeypatch, parameters):
    task = Task(generator.generate("mixed", nb_obj=1200).dataset, max_length=3)

    def pool(*budgets):
        search = mcts4dm.start(task, "mcts", parameters=parameters)
        for budget in budgets:
            search.run(Budget(evaluations=budget))
        return search.iterations, list(search.pool), len(search._walk.buffers.row_counts) > 0

    fast = pool(*[997] * 30)
    monkeypatch.setattr("mcts4dm.algorithms.mcts.fast_path._MOST_ROWS", 0)
    assert (*pool(997 * 30)[:2], True) == fast


def test_the_work_does_not_depend_on_where_the_search_pauses():
    task = mcts4dm.Task(generator.generate("mixed").dataset)
    whole = mcts4dm.start(task, "mcts").run(Budget(iterations=20_000))
    stepped = mcts4dm.start(task, "mcts")
    for _ in range(400):
        stepped.run(Budget(iterations=50))
    assert (stepped.work, stepped.evaluations) == (whole.work, whole.evaluations)
