"""A model's errors, a treatment's effect, survival and slope, against statsmodels and scipy."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

import benchmarks
import generator
import mcts4dm
from mcts4dm import InputError, discover, load

QUESTIONS = ("prediction", "treatment", "event", "slope-on")


@pytest.fixture(scope="module")
def fair():
    frame = sm.datasets.fair.load_pandas().data
    return frame.assign(had=frame["affairs"] > 0, pious=frame["religious"] > 2)


@pytest.fixture(scope="module")
def heart():
    frame = sm.datasets.heart.load_pandas().data
    return frame.assign(survival=frame["survival"] // 20)  # with many ties


def answers(frame, target, **question):
    """Each subgroup with its rows, and its three figures."""
    result = discover(frame, target, algorithm="beam", top=3, max_length=2, **question)
    assert len(result)
    covered = result.apply(frame).to_numpy().T
    return result, [
        (rows, (each.estimate, each.estimate_low, each.estimate_high))
        for each, rows in zip(result, covered, strict=True)
    ]


def assert_slightly_wider(figures, value, low, high, by=0.15):
    assert figures[0] == pytest.approx(value)
    assert low - by * (value - low) < figures[1] <= low + 1e-9
    assert high - 1e-9 <= figures[2] < high + by * (high - value)


def planted(question, **changes):
    sizes = {"nb_obj": 4000, "nb_attr": 6, "nb_patterns": 1, "pattern_sup": 800}
    return generator.generate("effects", question=question, seed=3, **sizes | changes)


def test_an_error_rate_has_wilsons_interval(fair):
    frame = fair.drop(columns="affairs").assign(guess=fair["rate_marriage"] < 3)
    wrong = (frame["guess"] != frame["had"]).to_numpy()
    result, found = answers(frame, "had", prediction="guess")
    assert (result.estimated, result.table_estimate) == ("error rate", pytest.approx(wrong.mean()))
    for rows, figures in found:
        interval = proportion_confint(wrong[rows].sum(), rows.sum(), method="wilson")
        assert figures == pytest.approx((wrong[rows].mean(), *interval))


def test_a_mean_error_has_nearly_students_interval(fair):
    frame = fair.assign(guess=fair["age"] - 20)
    errors = (frame["guess"] - frame["yrs_married"]).abs().to_numpy()
    for rows, figures in answers(frame, "yrs_married", prediction="guess")[1]:
        interval = stats.ttest_1samp(errors[rows], 0).confidence_interval()
        assert_slightly_wider(figures, errors[rows].mean(), *interval)


@pytest.mark.parametrize(
    ("actual", "guess", "target", "losses"),
    [
        (list("abca"), list("acca"), "y", [0, 1, 0, 0]),
        (list("abca"), list("bcca"), "y=a", [1, 0, 0, 0]),
        (list("abca"), [1, 1, 0, 0], "y=a", [0, 1, 0, 1]),
        (list("abca"), [0.9, 0.2, 0.5, 0.4], "y=a", [0.1, 0.2, 0.5, 0.6]),
        ([0, 1, 2, 2], [0, 2, 0, 2], "y", [0, 1, 1, 0]),
        ([True, False, True, False], [1, 1, 0, 0], "y", [0, 1, 1, 0]),
        (["yes", "no", "yes", "no"], [0.9, 0.2, 0.5, 0.4], "y", [0.1, 0.2, 0.5, 0.4]),
        (["yes", "no", "yes", "no"], [True, True, True, False], "y", [0, 1, 0, 0]),
        ([1.5, 2.5, 4.0, 8.0], [1.0, 3.5, 4.0, 5.5], "y", [0.5, 1, 0, 2.5]),
        ([1.5, 2.5, 4.0, 8.0], [0.1, 0.3, 0.6, 1.0], "y>=4", [0.1, 0.3, 0.4, 0]),
    ],
)
def test_a_prediction_is_a_class_a_probability_or_a_number(actual, guess, target, losses):
    frame = pd.DataFrame({"a": list("pqpq"), "y": actual, "guess": guess})
    assert load(frame, target, prediction="guess").values == pytest.approx(losses)
    apart = load(frame.drop(columns="guess"), target, prediction=np.array(guess))
    assert apart.values == pytest.approx(losses)


def test_a_difference_has_nearly_welchs_interval_or_newcombes(fair):
    frame = fair.drop(columns=["religious", "had"])
    for rows, figures in answers(frame, "affairs", treatment="pious")[1]:
        arms = [frame["affairs"][rows & (frame["pious"] == arm)] for arm in (True, False)]
        interval = stats.ttest_ind(*arms, equal_var=False).confidence_interval()
        assert_slightly_wider(figures, arms[0].mean() - arms[1].mean(), *interval, by=1)  # skewed
    frame = fair.drop(columns=["religious", "affairs"])
    for rows, figures in answers(frame, "had", treatment="pious", direction="low")[1]:
        a, b = (frame["had"][rows & (frame["pious"] == arm)] for arm in (True, False))
        interval = confint_proportions_2indep(a.sum(), len(a), b.sum(), len(b), method="newcomb")
        assert figures == pytest.approx((a.mean() - b.mean(), *interval))


def test_a_slope_is_that_of_least_squares_and_its_test_is_the_interaction(fair):
    x, y = fair["age"].to_numpy(), fair["children"].to_numpy()
    result, found = answers(fair, "children", slope_on="age")
    assert result.table_estimate == pytest.approx(stats.linregress(x, y).slope)
    question = load(fair, "children", slope_on="age").question
    for rows, figures in found:
        line = sm.OLS(y[rows], sm.add_constant(x[rows])).fit(cov_type="HC3")
        assert_slightly_wider(figures, line.params[1], *line.conf_int()[1])
        both = sm.OLS(y, np.column_stack([x**0, x, rows, x * rows])).fit(cov_type="HC3")
        assert 0.9 < question.interaction(rows)[0] / both.tvalues[3] < 1 + 1e-9


def test_a_hazard_ratio_is_coxs_and_its_test_the_log_rank(heart):
    times, events = heart["survival"].to_numpy(), heart["censors"].to_numpy()
    question = load(heart, "survival", event="censors=1").question
    for rows, figures in answers(heart, "survival", event="censors=1")[1]:
        cox = sm.PHReg(times, rows[:, None].astype(float), events, ties="efron").fit()
        assert figures == pytest.approx(np.exp([*cox.params, *cox.conf_int()[0]]), rel=1e-5)
        excess, variance, _ = question.log_rank(rows)
        chi_squared, p = survdiff(times, events, rows)
        assert excess**2 / variance == pytest.approx(chi_squared)
        assert question.scores()[rows].sum() == pytest.approx(excess)
        assert question.p_values([rows])[0] >= p / 2 * (1 - 1e-9)
        curve = sm.SurvfuncRight(times[rows], events[rows])
        drawn = dict(zip(*question.curve(rows), strict=True))
        assert [drawn[time] for time in curve.surv_times] == pytest.approx(curve.surv_prob)


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_planted_box_is_found_and_confirmed_from_its_folder(question, tmp_path):
    table = planted(question)
    table.write(tmp_path)
    assert load(tmp_path).checksum == table.dataset.checksum
    result = discover(tmp_path, algorithm="beam", pick="evidence", holdout=0.3)
    found = np.flatnonzero(mcts4dm.Task(table.dataset).extent(result[0].description))
    hidden = table.dataset.hidden[0]
    assert len(np.intersect1d(found, hidden)) > 0.8 * len(np.union1d(found, hidden))
    assert result[0].p_value < 0.001
    written = json.loads(json.dumps(result.to_dict()))
    first = written["subgroups"][0]
    assert written["table_estimate"] < first["estimate_low"] < first["estimate"]
    assert first["estimate"] < first["estimate_high"]
    low = discover(tmp_path, algorithm="beam", direction="low", top=1)
    assert low[0].estimate_high < low.table_estimate


@pytest.mark.parametrize("question", QUESTIONS[1:])
def test_scores_owe_nothing_to_rows_that_are_not_searched(question):
    dataset, rows = planted(question).dataset, np.arange(0, 4000, 3)
    frame = pd.DataFrame({"a": rows % 2, "y": dataset.question.y[rows]})
    alone = load(frame, "y", **{question.replace("-", "_"): dataset.question.x[rows]})
    assert [each.name for each in alone.attributes] == ["a"]
    assert dataset.take(rows).values == pytest.approx(alone.values)
    assert dataset.values[rows] != pytest.approx(alone.values)


@pytest.mark.parametrize("pick", [None, "top-k", "cover", "evidence"])
@pytest.mark.parametrize("algorithm", ["beam", "prim"])
@pytest.mark.parametrize("question", ["treatment", "slope_on"])
def test_a_subgroup_with_one_arm_is_no_answer(question, algorithm, pick):
    rng = np.random.default_rng(0)
    ward, arm = rng.choice(list("abcd"), 800), rng.integers(2, size=800)
    arm[ward == "a"] = 1
    y = rng.normal(size=800) + 9 * (ward == "a") + 8 * (ward == "b") * (arm - 0.5)
    frame = pd.DataFrame({"ward": ward, "arm": arm, "y": y})
    task = {"algorithm": algorithm, "pick": pick, "top": 1, question: "arm"}
    found = [str(each.description) for each in discover(frame, "y", **task)]
    assert "ward = a" not in found
    assert found == ["ward = b"] or algorithm == "prim"


@pytest.mark.parametrize(
    ("change", "question", "message"),
    [
        ({"y": [1, -2, 3, 4]}, {"event": "x"}, "negative in 1 of"),
        ({"x": list("abca")}, {"treatment": "x=a"}, "3 arms"),
        ({"x": list("abab")}, {"treatment": "x"}, "Name the one that counts"),
        ({"x": [None] * 4}, {"slope_on": "x"}, "'x' has no values"),
        ({"y": [None] * 4}, {"event": "x"}, "'y' has no values"),
        ({"x": [2] * 4}, {"slope_on": "x"}, "same in every row"),
        ({"x": list("abab")}, {"slope_on": "x"}, "column of numbers"),
        ({"y": list("abab"), "x": list("cdcd")}, {"prediction": "x"}, "no class of"),
        ({}, {"event": "y"}, "are both 'y'"),
        ({}, {"event": "x", "treatment": "x"}, "one question at a time"),
    ],
)
def test_bad_columns_get_a_clear_error(change, question, message):
    frame = pd.DataFrame({"a": list("ppqq"), "y": [1, 2, 3, 9], "x": [0, 1, 0, 1]} | change)
    with pytest.raises(InputError, match=message):
        load(frame, "y", **question)


def test_curves_are_drawn_for_survival_and_intervals_for_the_rest():
    from matplotlib.figure import Figure

    for question, label in (("event", "without the event"), ("treatment", "difference")):
        result = discover(planted(question).dataset, algorithm="beam", top=2)
        ax = result.plot(Figure().subplots())
        assert label in ax.get_xlabel() + ax.get_ylabel()
    assert any("randomised" in note for note in load(**_TRIAL).notes)


_TRIAL = {
    "data": pd.DataFrame({"a": list("ppqq"), "y": [1, 2, 3, 9], "x": [0, 1, 0, 1]}),
    "target": "y",
    "treatment": "x",
}


def test_an_experiment_ranks_searches_on_a_question_in_folds(heart, tmp_path):
    heart.to_csv(tmp_path / "heart.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """folds = 2
        algorithms = ["beam", "ssdp"]
        task = { pick = "evidence" }
        datasets = [
          { path = "heart.csv", target = "survival", event = "censors=1" },
          { generate = "effects", question = "event", nb_patterns = 1, pattern_sup = 600 },
        ]"""
    )
    runs = benchmarks.run(
        benchmarks.Experiment.load(tmp_path / "study.toml"), tmp_path / "out", report=False
    )
    assert runs.groupby("algorithm")["status"].agg(set).to_dict() == {
        "beam": {"ok"},
        "ssdp": {"skipped"},
    }
    assert (runs.query("algorithm == 'beam' and dataset == 'effects'")["f1_top"] > 0.8).all()
