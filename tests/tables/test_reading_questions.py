"""Where a guess about a question's columns could reverse the answer, none is made."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mcts4dm import InputError, discover, load

FILES = Path(__file__).with_name("questions")


def mine(file, target, **options):
    return discover(FILES / file, target, algorithm="beam", top=1, max_length=1, **options)


def frame(y, x, name="x"):
    return pd.DataFrame({"a": np.arange(len(y)) % 2, "y": y, name: x})


@pytest.mark.parametrize(
    ("file", "target", "options", "best", "estimate", "note"),
    [
        (
            "pred_codes.csv",
            "repaid",
            {"prediction": "predicted"},
            "branch = harbour",
            0.125,
            "predicts repaid = 2",
        ),
        (
            "pred_spelling.csv",
            "label",
            {"prediction": "model"},
            "inbox = sales",
            0.125,
            "predicted class",
        ),
        (
            "pred_percent.csv",
            "rained",
            {"prediction": "chance"},
            "coast = west",
            0.207,
            "probability of rained = 1",
        ),
        (
            "pred_which_class.csv",
            "result",
            {"prediction": "p_pass"},
            "course = evening",
            0.195,
            "probability of result = pass",
        ),
        (
            "pred_many_classes.csv",
            "form",
            {"prediction": "read_as", "nominal": "form,read_as"},
            "scanner = old",
            0.125,
            "predicted class",
        ),
        (
            "pred_many_classes.csv",
            "form",
            {"prediction": "read_as", "target_kind": "nominal"},
            "scanner = old",
            0.125,
            "predicted class",
        ),
        (
            "event_letters.csv",
            "hours",
            {"event": "state=F"},
            "supplier = delta",
            8.197,
            "'F' as the event and 'S' as censored",
        ),
        ("event_censored.csv", "AVAL", {"event": "CNSR=0"}, "STAGE = IV", 8.64, "0 as the event"),
        (
            "event_unknown.csv",
            "months",
            {"event": "status=dead"},
            "plot = exposed",
            4.985,
            "'NA' as missing",
        ),
        (
            "event_case.csv",
            "weeks",
            {"event": "status"},
            "hive = field",
            8.388,
            "'Dead', 'dead' as the event",
        ),
        (
            "event_case.csv",
            "weeks",
            {"event": "status=dead"},
            "hive = field",
            8.388,
            "'Dead', 'dead' as the event",
        ),
        (
            "arm_hint.csv",
            "spend",
            {"treatment": "offer=coupon"},
            "segment = lapsed",
            7.933,
            "'no coupon' as the control",
        ),
        ("slope_date.csv", "sales", {"slope_on": "day"}, "shop = quay", 0.979, "day (days)"),
    ],
)
def test_a_doubtful_column_is_read_right_with_a_note(file, target, options, best, estimate, note):
    result = mine(file, target, **options)
    found = result.table_estimate if "prediction" in options else result[0].estimate
    assert (str(result[0].description), found) == (best, pytest.approx(estimate, abs=2e-3))
    assert note in " ".join(result.notes)


@pytest.mark.parametrize(
    ("file", "target", "options", "message"),
    [
        ("pred_logit.csv", "clicked", {"prediction": "score"}, "'score'.*Convert logits"),
        ("event_letters.csv", "hours", {"event": "state"}, "state=F or --event state=S"),
        ("event_censored.csv", "AVAL", {"event": "CNSR"}, "opposite.*CNSR=0 or --event CNSR=1"),
        ("arm_hint.csv", "spend", {"treatment": "offer"}, "offer=coupon or .*'offer=no coupon'"),
        ("arm_blank.csv", "spend", {"treatment": "campaign=spring"}, "read as missing.*control"),
        ("event_date.csv", "last_seen", {"event": "cancelled"}, "holds dates.*duration"),
        ("measure_advice.csv", "sold", {"prediction": "guess", "measure": "lift"}, r"z-score\.$"),
    ],
)
def test_a_refusal_names_the_cause_and_what_would_settle_it(file, target, options, message):
    with pytest.raises(InputError, match=message):
        mine(file, target, **options)


def test_the_advice_to_make_a_class_can_be_followed():
    table = frame([0] * 30 + list(range(1, 13)), 0).rename(columns={"y": "it's y"})
    with pytest.raises(InputError) as refusal:
        discover(table, "it's y", measure="lift")
    [advice] = shlex.split(str(refusal.value).split("--target ")[1].removesuffix("."))
    assert load(table, advice).positives == 12


def test_an_event_in_every_row_may_be_named():
    named, bare = (mine("event_all.csv", "hours", event=event) for event in ("closed=1", "closed"))
    assert named.subgroups == bare.subgroups != ()


@pytest.mark.parametrize(
    ("option", "name", "values"),
    [
        *(("treatment", "x", list(pair)) for pair in ("NP", "FM", "TC")),
        *(("treatment", name, [0, 1]) for name in ("placebo", "is_control", "ControlGroup")),
        ("treatment", "x", ["placebo", "none"]),
        *(("event", name, ["no", "yes"]) for name in ("censored", "isCensored", "cens", "alive")),
        ("event", "x", [1, 2]),
        ("event", "x", ["dead", None]),
    ],
)
def test_an_arm_or_an_event_is_not_guessed(option, name, values):
    with pytest.raises(InputError, match=f"The {option} '{name}' holds"):
        load(frame(np.arange(12) ** 2, values * 6, name), "y", **{option: name})


@pytest.mark.parametrize(
    ("option", "name", "values"),
    [
        *(("treatment", "x", pair) for pair in ("NY", "FT", (0, 50), (False, True))),
        ("treatment", "placebo_or_drug", ("placebo", "drug")),
        ("event", "censored", ("censored", "dead")),
        ("event", "census_death", (0, 1)),
    ],
)
def test_what_is_plain_needs_no_value(option, name, values):
    dataset = load(frame(np.arange(12) ** 2, list(values) * 6, name), "y", **{option: name})
    assert dataset.question.x.tolist() == [0, 1] * 6


@pytest.mark.parametrize("classes", [(0, 1), (1, 0), (2, 1), ("no", "yes"), ("ham", "egg")])
def test_a_probability_is_of_the_class_that_it_clearly_follows(classes):
    rng = np.random.default_rng(0)
    has_second = rng.random(200) < 0.7
    errors = rng.uniform(0, 0.6, 200)
    table = frame(np.array(classes)[has_second * 1], np.where(has_second, 1 - errors, errors))
    assert load(table, "y", prediction="x").values == pytest.approx(errors)
    named = load(table, ("y", classes[0]), prediction="x")
    assert named.values == pytest.approx(1 - errors)
    assert any("Is it of the other class?" in note for note in named.notes)


@pytest.mark.parametrize(
    ("actual", "predicted", "message"),
    [
        (["ham", "egg"] * 10, [0.2, 0.2, 0.8, 0.8] * 5, "--target y=egg or --target y=ham"),
        ([1, 2, 3] * 9, [0, 1, 2] * 9, "holds 0, which 'y' never does, and lacks its 3"),
        (["spam", "ham"] * 10, ["spam", "not spam"] * 10, "holds 'not spam'"),
        ([0, 1] * 10, [1, 85, 20, 90, 0] * 4, "from 0 to 90"),
        ([1, 2, 3] * 9, [0.9, 0.8, 0.7] * 9, "has 3 classes"),
    ],
)
def test_a_prediction_in_doubt_is_refused(actual, predicted, message):
    with pytest.raises(InputError, match=message):
        load(frame(actual, predicted), "y", prediction="x")


def test_a_regression_on_two_values_stays_one():
    table = frame([0, 1] * 4, [-0.1, 1.05, 0.2, 0.7] * 2)
    assert load(table, "y", prediction="x").values == pytest.approx([0.1, 0.05, 0.2, 0.3] * 2)
    assert load(table.assign(x=table["x"] * 9), "y", prediction="x", numeric="y").values[0] == 0.9


def test_categoricals_of_many_numbered_classes_are_classes():
    table = pd.read_csv(FILES / "pred_many_classes.csv").astype({"form": "category"})
    assert load(table, "form", prediction="read_as").values.mean() == 0.125


def test_a_series_in_another_order_is_not_paired_silently():
    table = frame([0, 1, 1, 0, 1, 1], [0, 1, 0, 0, 1, 1])
    shuffled = table.drop(columns="x").sample(frac=1, random_state=1)
    with pytest.raises(InputError, match="another order"):
        load(shuffled, "y", prediction=table["x"])
    assert load(shuffled, "y", prediction=table["x"].reindex(shuffled.index)).values.sum() == 1
    assert "another order" in load(shuffled[["a"]], table["y"]).notes[0]


def test_the_relation_of_an_arff_file_names_its_labels(write):
    assert str(mine("labels_first.arff", None)[0].description) == "61 <= blue"
    text = (FILES / "labels_first.arff").read_text()
    last = load(write("last.arff", text.replace("-C 2", "-C -2")))
    assert (last.target, [attribute.name for attribute in last.attributes]) == (
        "edges",
        ["beach", "sunny", "blue"],
    )


def test_a_date_may_have_a_colon_before_its_time(write):
    best = mine("sas_datetime.csv", "LATE")[0]
    assert (str(best.description), best.support) == ("2022-03-25T09:30:00 <= VISITDTM", 16)
    cells = ["10/Oct/2000:13:55:36 -0700", "20JAN22:09:30", "01feb2022:23:59:59.5"]
    dataset = load(
        write("t.csv", "at,y\n" + "".join(f"{c},{n % 2}\n" for n, c in enumerate(cells))), "y"
    )
    expected = ["2000-10-10 20:55:36", "2022-01-20 09:30", "2022-02-01 23:59:59.5"]
    assert dataset.to_frame()["at"].tolist() == list(map(pd.Timestamp, expected))
