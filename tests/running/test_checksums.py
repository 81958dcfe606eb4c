"""A table has one checksum on every processor, and runs stored under an earlier one are found."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks import migrations
from mcts4dm import Dataset, load
from mcts4dm.dataset import digest_of

# What release 0.3.0 gives with numpy's plain, AVX2 and AVX-512 sorts.
RELEASED = {
    "waveform": {
        "213fcc77cb78c2bf",
        "3a88f3d770fcdf53",
        "2356c0298adfdc1a",
        "aed397a632884c09",
        "5f97301ebbc24ebd",
    },
    "texture": {
        "634f066a354f75e6",
        "a20e2fce19fd7619",
        "f8312b16a3603217",
        "959ae3c31d0cad2b",
        "780dc837f655b3bc",
    },
}


def with_zeros(first, second):
    cells = np.arange(40) % 8 / 2
    signed = (np.where(cells == 0, zero, cells) for zero in (first, second))
    return load(pd.DataFrame(dict(zip("ab", signed, strict=True))).assign(y=cells < 1), "y")


def test_the_sign_of_a_zero_changes_neither_the_checksum_nor_a_bound():
    assert with_zeros(0.0, -0.0).checksum == with_zeros(-0.0, 0.0).checksum
    assert str(with_zeros(-0.0, 0.0).attributes[0].value(0)) == "0.0"


def test_runs_that_another_processor_stored_are_found(tmp_path, monkeypatch):
    keys = {"algorithms": "beam", "report": False, "budget": {}}
    former = digest_of(with_zeros(-0.0, 0.0), lambda _, values: values)
    assert former != with_zeros(0.0, 0.0).checksum
    with monkeypatch.context() as patch:
        patch.setattr(Dataset, "checksum", former)
        stored = benchmarks.compare([with_zeros(-0.0, 0.0)], tmp_path, **keys)
    entry = {"name": with_zeros(0.0, -0.0), "checksum": former}
    assert benchmarks.compare([entry], tmp_path, **keys)["stretch"].equals(stored["stretch"])


@pytest.mark.parametrize("name", RELEASED)
def test_the_released_checksums_lead_to_the_table(named, name):
    dataset = named(name)
    assert {each[:16] for each in migrations.former_checksums(dataset)} >= RELEASED[name]
    for each in RELEASED[name]:
        assert migrations.upgrade_record({"checksum": each})["checksum"] == dataset.checksum[:16]
