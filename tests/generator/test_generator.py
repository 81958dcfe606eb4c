import itertools

import brute
import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
import mcts4dm
from generator.parameters import PRESETS
from mcts4dm import InputError

RELEASED = {"small": "a3bd43d2", "mixed": "46d5f3f7", "effects": "e3a0bbca", "noise": "ce9da2c2"}


@pytest.mark.parametrize("numeric", [0, 3, 6])
def test_counts_noise_and_ground_truth_follow_the_parameters(numeric):
    carried, lengths, filler = [], [], []
    for seed in range(40):
        table = generator.generate(
            nb_obj=1500, nb_attr=6, nb_numeric=numeric, noise_rate=0.3, out_factor=0.29, seed=seed
        )
        frame, labels = table.dataset.to_frame(), table.dataset.labels
        assert frame.shape == (1500, 6)
        assert [attribute.kind for attribute in table.dataset.attributes].count(
            "numeric"
        ) == numeric
        assert len(table.patterns) == 3
        for pattern, rows in zip(table.patterns, table.dataset.hidden, strict=True):
            assert np.flatnonzero(brute.mask(frame, pattern)).tolist() == rows.tolist()
            assert (~labels[rows]).sum() == 29
            assert rows.max() - rows.min() > 750  # shuffled
            carried.append(labels[rows].sum())
            lengths.append(len(pattern))
        assert not any(set(a) <= set(b) for a, b in itertools.permutations(table.patterns, 2))
        filler.append(labels.sum() - 300)
    assert np.mean(carried) == pytest.approx(70, abs=1.5)
    assert np.std(carried) == pytest.approx((100 * 0.3 * 0.7) ** 0.5, rel=0.2)
    assert np.bincount(lengths)[1:] == pytest.approx([24] * 5, abs=13)
    assert np.mean(filler) == pytest.approx((1500 - 3 * 129) / 2, abs=9)


def test_filler_rows_can_be_repeated():
    frame = generator.generate(
        nb_attr=12, noise_rate=0, out_factor=0, repeat_filler=True
    ).dataset.to_frame()
    assert (frame.value_counts() >= 100).sum() >= (2000 - 300) // 100


@pytest.mark.parametrize("preset", ["small", "mixed", "boxes"])
def test_a_written_table_reads_back_the_same(tmp_path, preset):
    table = generator.generate(preset, seed=4, positives_only=True)
    table.write(tmp_path)
    assert mcts4dm.load(tmp_path).checksum == table.dataset.checksum
    assert (
        generator.generate(preset, seed=4, positives_only=True).dataset.checksum
        == table.dataset.checksum
    )
    assert (
        generator.generate(preset, seed=5, positives_only=True).dataset.checksum
        != table.dataset.checksum
    )


def test_the_presets_are_the_papers():
    shapes = {
        "small": (2000, 5, 10, 3),
        "medium": (20_000, 5, 20, 5),
        "large": (50_000, 25, 50, 25),
    }
    shapes |= {name: (*map(int, name.split("_")), 5) for name in PRESETS if name[0].isdigit()}
    assert len(shapes) == 8
    for preset, shape in shapes.items():
        dataset = generator.generate(preset).dataset
        values = max(len(attribute.values) for attribute in dataset.attributes)
        assert (dataset.rows, len(dataset.attributes), values, len(dataset.hidden)) == shape


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        ({"nb_obj": 100}, "need 330 rows"),
        ({"nb_attr": 2, "domain_size": 2, "nb_patterns": 5}, "neither equal nor nested"),
        ({"nb_attr": 2, "domain_size": 2, "nb_patterns": 4}, "cover nearly every possible row"),
        ({"noise_rate": 1.5}, "at most 1"),
        ({"parity": 3}, "parity needs independent columns"),
        ({"preset": "effects", "parity": 3}, "domain_size of 2"),
        ({"preset": "effects", "parity": 1}, "from 2 to 10"),
        ({"noise": 0.1}, "Did you mean 'noise_rate'"),
    ],
)
def test_parameters_that_cannot_be_met_get_a_message(parameters, why):
    with pytest.raises(InputError, match=why):
        generator.generate(**parameters)


def test_a_table_of_the_users_is_not_overwritten(write):
    own = write("mine/properties.csv", "a\n1\n")
    with pytest.raises(InputError, match="was not generated"):
        generator.generate().write(own.parent)
    assert own.read_text() == "a\n1\n"


def test_effects_are_boxes_in_which_the_label_is_likelier():
    inside, outside, lengths, overlaps = [], [], set(), 0
    for seed in range(15):
        table = generator.generate("effects", seed=seed)
        frame, labels = table.dataset.to_frame(), table.dataset.labels
        boxes = np.array([brute.mask(frame, pattern) for pattern in table.patterns])
        assert [np.flatnonzero(box).tolist() for box in boxes] == [
            h.tolist() for h in table.dataset.hidden
        ]
        assert boxes.mean(axis=1) == pytest.approx([0.06] * 4, abs=0.02)
        inside += labels[boxes.any(axis=0)].tolist()
        outside += labels[~boxes.any(axis=0)].tolist()
        lengths |= set(map(len, table.patterns))
        overlaps += (boxes.sum(axis=0) > 1).sum()
    assert (np.mean(inside), np.mean(outside)) == pytest.approx((0.8, 0.15), abs=0.015)
    assert (lengths, overlaps > 0) == ({1, 2, 3, 4}, True)


@pytest.mark.parametrize("preset", ["effects", "noise"])
@pytest.mark.parametrize("numeric", [None, True])
def test_effects_and_noise_read_back_the_same(tmp_path, preset, numeric):
    table = generator.generate(preset, numeric_target=numeric)
    table.write(tmp_path)
    read = mcts4dm.load(tmp_path)
    assert read.checksum == table.dataset.checksum
    assert (len(read.hidden), read.values is None) == (4 * (preset == "effects"), not numeric)


@pytest.mark.parametrize("preset", ["correlated", "overlapping", "weak", "rare"])
def test_the_boxes_are_the_truth_and_have_their_rates(tmp_path, preset):
    table = generator.generate(preset, seed=1)
    frame, labels, given = table.dataset.to_frame(), table.dataset.labels, table.parameters
    inside = [brute.mask(frame, pattern).astype(bool) for pattern in table.patterns]
    assert [np.flatnonzero(covered).tolist() for covered in inside] == [
        *map(list, table.dataset.hidden)
    ]
    union = np.any(inside, axis=0)
    assert labels[union].mean() == pytest.approx(given["inside_rate"], rel=0.15)
    assert labels[~union].mean() == pytest.approx(given["base_rate"], rel=0.25)
    if preset == "overlapping":
        assert set(table.patterns[0]) & set(table.patterns[1])
    if preset == "correlated":
        assert frame.isna().mean().mean() == pytest.approx(0.05, abs=0.005)
        assert frame["att8"].corr(frame["att11"], "spearman") == pytest.approx(0.68, abs=0.04)
        assert frame["att8"].median() == pytest.approx(0.5**3, abs=0.02)
    table.write(tmp_path)
    assert mcts4dm.load(tmp_path).checksum == table.dataset.checksum


@pytest.mark.parametrize("numeric", [0, 3, 6])
def test_under_parity_no_shorter_rule_gives_a_hint(numeric):
    shape = {"nb_obj": 8000, "nb_attr": 6, "nb_numeric": numeric, "domain_size": 2}
    table = generator.generate("effects", parity=3, base_rate=0, inside_rate=1, **shape)
    frame, labels = table.dataset.to_frame(), table.dataset.labels
    is_upper = frame[[condition.attribute for condition in table.patterns[0]]].astype(float) >= 0.5
    assert (is_upper.sum(axis="columns") % 2 == labels).all()
    assert (
        sum(brute.mask(frame, pattern).astype(int) for pattern in table.patterns) == labels
    ).all()
    for pair in itertools.combinations(is_upper, 2):
        shares = pd.Series(labels).groupby([is_upper[name] for name in pair]).mean()
        assert shares.tolist() == pytest.approx([0.5] * 4, abs=0.04)


def test_boxes_are_planted_in_the_columns_of_any_table(cli, tmp_path):
    frame = brute.random_frame(0, 900, ("x", "y", "z", "colour")).assign(
        when=pd.date_range("2020", periods=900), town=["Málaga, Sur", 'a "b"', "c"] * 300
    )
    frame.to_csv(tmp_path / "own.csv", index=False)
    cli("generate", "--on", "own.csv", "--numeric-target", "--seed", 3, "--out", "planted")
    table, read = (
        generator.generate(on=frame, numeric_target=True),
        mcts4dm.load(tmp_path / "planted"),
    )
    pd.testing.assert_frame_equal(read.to_frame().astype(str), table.dataset.to_frame().astype(str))
    for pattern, rows in zip(table.patterns, table.dataset.hidden, strict=True):
        assert np.flatnonzero(brute.mask(frame, pattern)).tolist() == rows.tolist()
        assert table.dataset.values[rows].mean() == pytest.approx(2, abs=0.5)
    entry = {"generate": "effects", "on": tmp_path / "own.csv", "seed": 3, "numeric_target": True}
    runs = benchmarks.compare(
        [entry, tmp_path / "planted"], tmp_path, algorithms=["beam"], report=False
    )
    recall, precision = runs["qual_top"], runs["precision_top"]
    assert runs["f1_top"].tolist() == pytest.approx(2 / (1 / recall + 1 / precision))
    assert recall[0] == recall[1] > 0.3


def test_the_released_presets_keep_their_tables():
    found = {name: generator.generate(name, seed=7).dataset.checksum[:8] for name in RELEASED}
    assert found == RELEASED
