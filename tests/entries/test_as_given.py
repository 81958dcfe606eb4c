"""The answer that is scored is the one that was given: all of it, with its author's bounds."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import needs

import benchmarks
import mcts4dm
from mcts4dm import Description, InputError
from mcts4dm.validation.holdout import UnseenTask

KINDS = pd.DataFrame({"kind": [f"k{n}" for n in range(120)] * 20})
KINDS["y"] = np.arange(len(KINDS)) % 2 == 0
EVEN = [f"kind = k{n}" for n in range(0, 120, 2)]

# Only the first site gives an exact age, a dose, or the plan "trial".
_rng = np.random.default_rng(1)
SITES = pd.DataFrame({"site": np.repeat([0, 1, 2], 100), "age": _rng.integers(20, 90, 300)})
_is_first = SITES["site"] == 0
SITES["age"] = SITES["age"].where(_is_first, SITES["age"] // 10 * 10)
SITES["dose"] = np.where(_is_first, _rng.integers(0, 9, 300), np.nan)
SITES["plan"] = np.where(_is_first & (SITES["age"] < 40), "trial", _rng.choice(["a", "b"], 300))
SITES["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(SITES["age"], "D")
SITES["y"] = (SITES["age"] > 60) ^ (_rng.random(300) < 0.1)
BY_SITE = {"name": SITES, "target": "y", "groups": "site"}


def hands_in(*answer):
    def search(task, rng):
        assert isinstance(task.top, int)
        task.hand_in(answer)
        yield from ()

    return search


def compare(table, folder, *algorithms, **keys):
    keys = {"budget": {"seconds": 20}, "report": False, **keys}
    return benchmarks.compare(table, folder / "out", algorithms=list(algorithms), **keys)


def printing(write, *lines):
    write("main.py", f"print({chr(10).join(lines)!r})")
    return write("program.toml", 'command = ["{python}", "-S", "main.py"]')


def covered_unseen(folder, algorithm, **keys):
    """Return the unseen rows of each subgroup in all folds, which are read from the store."""

    def reach(answer, task, unseen):
        return {place: unseen.support(found.description) for place, found in enumerate(answer)}

    runs = compare(BY_SITE, folder, algorithm, folds=3, metrics={"own": [reach]}, **keys)
    return runs.filter(like="reach.").sum(skipna=False).tolist()


@pytest.mark.parametrize("kind", ["prim", "ssd++", "heuristic", "unions", "file"])
def test_an_own_list_is_cut_only_at_a_top_that_is_given(kind, write):
    algorithm = {
        "heuristic": hands_in(*EVEN),
        "unions": hands_in(*(f"{rule} OR kind = k1" for rule in EVEN)),
        "file": write("rules.txt", "\n".join(EVEN)),
    }.get(kind, kind)
    keys = {"algorithm": algorithm, "seconds": 60}
    assert len(mcts4dm.discover(KINDS, "y", **keys)) >= 60
    assert len(mcts4dm.discover(KINDS, "y", top=50, **keys)) == 50


def test_ssdpp_is_scored_on_its_whole_list(tmp_path):
    classes = KINDS.assign(y=[f"c{n % 4}" for n in range(len(KINDS))])
    runs = compare(
        {"name": classes, "target": "y"}, tmp_path, "ssd++", task={"measure": "weighted-kl"}
    )
    assert runs["swkl"][0] == pytest.approx(2)  # the entropy, since each kind has one class


@pytest.mark.parametrize("algorithm", ["beam", "dssd", "cn2-sd"])
def test_a_search_that_needs_a_k_takes_the_default(algorithm):
    assert len(mcts4dm.discover(KINDS, "y", algorithm=algorithm)) == 50


def test_top_can_be_given_and_taken_back_after_the_search():
    task = mcts4dm.Task(mcts4dm.load(KINDS, "y"))
    task.theta = 0.4
    search = mcts4dm.start(task, hands_in(*EVEN)).run()
    assert (task.top, len(search.result())) == (50, 60)
    task.top = 50
    assert len(search.result()) == 50
    task.top = None
    assert len(search.result()) == 60


def test_the_command_line_cuts_a_list_only_when_asked(cli, write):
    table, rules = write("t.csv", KINDS.to_csv(index=False)), write("r.txt", "\n".join(EVEN))
    words = ["mine", table, "--target", "y", "--algorithm", rules, "--format", "csv"]
    assert cli(*words).stdout.count("kind = k") == 60
    assert cli(*words, "--top", "50").stdout.count("kind = k") == 50


def test_a_store_keeps_a_whole_list_and_a_cut_one_apart(tmp_path):
    table, entries = {"name": KINDS, "target": "y"}, ["prim", "beam"]
    whole = compare(table, tmp_path, *entries)
    cut = compare(table, tmp_path, *entries, task={"top": 50})
    assert whole["subgroups"].map(len).tolist() == [60, 50]
    assert cut["subgroups"].map(len).tolist() == [50, 50]
    assert (whole["key"] == cut["key"]).tolist() == [False, True]


@pytest.mark.parametrize(("task", "is_reused"), [({}, False), ({"top": 50}, True)])
def test_a_list_that_an_earlier_release_cut_is_not_taken_for_the_whole(task, is_reused, tmp_path):
    table, entries = {"name": KINDS, "target": "y"}, ["prim", "beam", "fssd"]
    before = compare(table, tmp_path, *entries)
    for path in (tmp_path / "out/store/runs").glob("*.json"):
        record = json.loads(path.read_text())
        del record["is_as_given"], record["subgroups"][50:]
        path.write_text(json.dumps(record))
    after = compare(table, tmp_path, *entries, task=task)
    assert (before["stretch"] == after["stretch"]).tolist() == [is_reused, True, True]
    assert len(after["subgroups"][0]) == (50 if is_reused else 60)


RULES = {
    "age > 60": "age > 60",
    "age > 65": "age > 65",
    "age < 75 AND plan != a": "age < 75 and plan != 'a'",
    "day > 2020-03-01": "age > 60",
    "age >= 80 OR 61 <= age <= 65": "age >= 80 or 61 <= age <= 65",
    "age >= 80 OR dose > 4 OR plan = trial": "age >= 80 or dose > 4 or plan == 'trial'",
}


@pytest.mark.parametrize("is_file", [True, False])
def test_a_listed_rule_covers_the_unseen_rows_that_meet_it_as_written(is_file, write, tmp_path):
    algorithm = write("rules.txt", "\n".join(RULES)) if is_file else hands_in(*RULES)
    found = covered_unseen(tmp_path, algorithm, task={"value_sets": True})
    assert found == [len(SITES.query(query)) for query in RULES.values()]


@pytest.mark.parametrize(
    ("line", "query"),
    [
        ("x1 > 60", "age > 60"),
        ("answer x1 > 60.5", "age > 60"),
        ("answer\xa0x1 >= 80 OR 61 <= x1 <= 65", "age >= 80 or 61 <= age <= 65"),
    ],
)
def test_what_a_program_prints_keeps_its_bounds(line, query, write, tmp_path):
    assert covered_unseen(tmp_path, printing(write, line)) == [len(SITES.query(query))]


def test_a_programs_bound_on_dates_stays_strict(write):
    table = SITES.loc[SITES["site"] > 0, ["day", "plan", "y"]]
    found = mcts4dm.discover(table, "y", algorithm=printing(write, "x1 > 4 AND x2 != 0"))
    assert found[0].description == Description.parse("day > 2020-03-01 AND plan != a")


def test_a_union_of_which_one_part_can_be_met_is_pooled_as_written(write):
    program = printing(write, "answer x1 > 60.5 OR x2 = 99")
    found = mcts4dm.discover(SITES[["age", "plan", "y"]], "y", algorithm=program, pick="top-k")
    assert str(found[0].description) == "60.5 < age"


def test_a_pick_from_a_list_keeps_the_bounds(write, tmp_path):
    found = covered_unseen(tmp_path, write("rules.txt", "age > 60"), task={"pick": "cover"})
    assert found == [(SITES["age"] > 60).sum()]


def test_pysubgroups_upper_bound_stays_open():
    needs("pysubgroup")
    table = pd.DataFrame({"x": np.arange(100) * 10, "y": np.arange(100) < 20})
    assert str(mcts4dm.discover(table, "y", algorithm="pysubgroup")[0].description) == "x < 200"


def test_a_bound_in_32_bits_covers_the_rows_that_it_covers_in_32_bits():
    numbers = np.random.default_rng(0).normal(size=200) * np.logspace(-5, 9, 200)
    task = mcts4dm.Task(mcts4dm.load(pd.DataFrame({"x": numbers, "y": numbers > 0}), "y"))
    singles = numbers.astype(np.float32)
    for single in singles:
        as_java = np.format_float_scientific(single, trim="0").upper().replace("+", "")
        bound = str(single) if 1e-3 <= abs(single) < 1e6 else as_java
        assert (task.extent(f"x >= {bound}") == (singles >= single)).all()
        assert (task.extent(f"x <= '{bound}'") == (singles <= single)).all()
        assert (task.extent(f"x = '{bound}'") == (singles == single)).all()
        assert (task.extent(f"x in ({bound}, inf)") == (singles > single)).all()


def test_a_bound_in_32_bits_covers_its_value_among_the_unseen_rows(write):
    seen = pd.DataFrame({"share": [0, 1 / 7, 2 / 3, 1] * 10, "y": [0, 0, 1, 1] * 10})
    result = mcts4dm.discover(seen, "y", algorithm=write("r.txt", "share >= 0.33333334"))
    assert result[0].description.covers({"share": [0.333333, 1 / 3]}).tolist() == [False, True]


@pytest.mark.parametrize("rule", ["x <= 0.3", "x > 0.3", "x <= 1700000000.0", "x <= 12345.67"])
def test_an_exact_bound_is_not_taken_for_one_in_32_bits(rule):
    table = pd.DataFrame({"x": [0.3, 0.1 + 0.2, 1.7e9 - 1, 1.7e9 + 1] * 5, "y": [0, 1] * 10})
    assert mcts4dm.Task(mcts4dm.load(table, "y")).support(rule) == len(table.query(rule))


@pytest.mark.parametrize("space", ["\xa0", "\u2003", "\u202f", "\u3000", " \u200b"])
def test_any_kind_of_space_reads_as_a_plain_one(space, write):
    table = SITES.rename(columns={"plan": "my plan"}).replace({"trial": "on trial"})
    rules = """# a comment\nage in [30, 50) OR "my plan" = 'on trial'\nNOT age > 60"""
    plain, pasted = (
        [(found.description, found.support) for found in mcts4dm.discover(table, "y", algorithm=at)]
        for at in (write("a.txt", rules), write("b.txt", rules.replace(" ", space).encode()))
    )
    assert len(plain) == 2
    assert pasted == plain


class Model:
    def __init__(self, covers):
        self.covers = covers


@pytest.mark.parametrize(
    "covers",
    [
        lambda frame: frame.sort_values("age")["age"] > 60,
        lambda frame: frame.sort_values("age")[["age"]] > 60,
        lambda frame: frame.groupby("plan")["age"].apply(lambda ages: ages > 60),
        lambda frame: pd.Series(frame["age"].to_numpy() > 60),
    ],
)
def test_a_classifiers_series_is_matched_by_its_index(covers):
    result = mcts4dm.discover(SITES, "y", algorithm=hands_in(Model(covers)))
    assert result[0].positives == SITES.query("age > 60")["y"].sum()
    shuffled = SITES.sample(frac=1, random_state=0)
    assert result.apply(shuffled).iloc[:, 0].equals(shuffled["age"] > 60)


def test_a_series_with_another_index_is_refused():
    model = Model(lambda frame: frame.set_index("plan")["age"] > 60)
    with pytest.raises(InputError, match="index"):
        mcts4dm.discover(SITES, "y", algorithm=hands_in(model))


@pytest.mark.parametrize("measure", ["wracc", "precision", "weighted-kl"])
@pytest.mark.parametrize("rule", ["dose > 4", "plan = trial", "age > 30 AND dose <= 4"])
def test_a_metric_scores_a_subgroup_on_rows_that_lack_its_column_or_value(rule, measure):
    rows = mcts4dm.load(SITES, "y").take(np.arange(100, 300))
    unseen = UnseenTask(mcts4dm.Task(rows, measure=measure))
    rule = Description.parse(rule)
    assert (unseen.extent(rule).any(), unseen.support(rule), unseen.quality(rule)) == (False, 0, 0)
    assert unseen.score([rule]).support.tolist() == [0]
    with pytest.raises(InputError, match="dosis"):
        unseen.extent("dosis > 4")


def test_a_metric_scores_an_exclusion_on_rows_with_more_values():
    unseen = UnseenTask(mcts4dm.Task(mcts4dm.load(SITES, "y")))
    rule, rows = Description.parse("plan != a"), (SITES["plan"] != "a").sum()
    assert unseen.support(rule) == unseen.score([rule]).support[0] == rows
