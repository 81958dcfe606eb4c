"""Unicode is always read right, a mix of encodings is refused, and only binary files are binary."""

import io
import pickle
import tarfile

import numpy as np
import pandas as pd
import pytest
from code_pages import OTHERS, WESTERN, short_files

from mcts4dm import InputError, load
from mcts4dm.reading import textfile
from mcts4dm.reading.textfile import TextFile

WORDS = ["Köln", "Zürich", "Bern"]


def lines(count, words=WORDS):
    return "".join(f"{n % 37},{words[n % len(words)]},{n % 2}\n" for n in range(count))


def text_of(path):
    return b"".join(TextFile(path, None).blocks(1000)).decode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_is_read_right_in_every_language(write, encoding):
    texts = [text for text, _ in short_files(WESTERN | OTHERS, count=2)]
    for text in [*texts, "n,reply,y\n" + lines(60, ["good \U0001f60a", "bad"])]:
        assert text_of(write("t.csv", text.encode(encoding))) == text


def test_a_file_in_one_code_page_is_never_called_mixed_and_is_mostly_read_right(write):
    files = list(short_files(WESTERN | OTHERS, seed=1, count=3))
    right = [text_of(write("t.csv", text.encode(page))) == text for text, page in files]
    assert np.mean(right) > 0.8


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_first_accent_may_come_late(write, monkeypatch, encoding):
    monkeypatch.setattr(textfile, "_SMALL_BLOCK", 1000)
    text = "n,town,y\n" + lines(3000, ["Bern", "Ulm"]) + lines(30) + "\x1a"
    dataset = load(write("t.csv", text.encode(encoding)), "y")
    assert set(dataset.to_frame()["town"]) == {"Ulm", *WORDS}
    assert any("cp1252" in note for note in dataset.notes) == (encoding == "cp1252")


@pytest.mark.parametrize("rows", [201, 30_000])
@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_a_mix_of_encodings_is_refused_with_its_line(write, encodings, rows):
    first, second = encodings
    data = ("n,town,y\n" + lines(rows)).encode(first) + lines(3).encode(second)
    with pytest.raises(InputError, match=rf"mixes encodings.*line {rows + 2:,} "):
        load(write("t.csv", data), "y")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "name", ["PAR1", "BZh9", "MZ", "ID3", "GIF89a", "%PDF-", "PK", "x" * 256 + "mustard"]
)
def test_text_is_not_taken_for_binary_by_its_first_letters(write, name, encoding):
    dataset = load(write("t", f"{name},town,y\n{lines(30)}".encode(encoding)), "y")
    assert [attribute.name for attribute in dataset.attributes] == [name, "town"]


@pytest.mark.parametrize("kind", ["stata", "feather", "pickle", "numpy", "noise"])
def test_a_binary_file_is_called_that(write, kind):
    frame, file = pd.DataFrame({"x": np.arange(200) / 7, "y": [0, 1] * 100}), io.BytesIO()
    writers = {
        "stata": frame.to_stata,
        "feather": frame.to_feather,
        "pickle": lambda file: pickle.dump(frame, file),
        "numpy": lambda file: np.save(file, frame),
        "noise": lambda file: file.write(np.random.default_rng(0).bytes(5000)),
    }
    writers[kind](file)
    with pytest.raises(InputError, match="binary file") as raised:
        load(write("t", file.getvalue()), "y")
    assert "encoding" not in str(raised.value)


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_a_tar_archive_is_called_that(write, tmp_path, mode):
    with tarfile.open(tmp_path / "t", mode) as archive:
        archive.add(write("t.csv", "x,y\n1,0\n2,1\n"))
    with pytest.raises(InputError, match="tar archive"):
        load(tmp_path / "t", "y")
