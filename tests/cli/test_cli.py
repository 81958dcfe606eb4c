import contextlib
import io
import json
import os
import re
import select
import signal
import subprocess
import sys

import brute
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import COMMAND

import mcts4dm
from benchmarks.cli import precompile
from benchmarks.cli.app import app, expand_paths
from mcts4dm import Condition


@pytest.mark.parametrize("algorithm", ["mcts", "mcts-plus"])
def test_mine_reports_what_pandas_computes_from_the_conditions(cli, write, algorithm):
    path = write("t.csv", brute.random_frame(0, 300, brute.KINDS).to_csv(index=False))
    done = cli(
        "mine",
        path,
        "--target",
        "label=true",
        "--algorithm",
        algorithm,
        "--iterations",
        3000,
        "--format",
        "json",
    )
    answer, frame = json.loads(done.stdout), pd.read_csv(path)
    assert {"iterations", "evaluations", "pool_size", "exhausted"} < set(answer)
    assert set(answer["seconds"]) == {"load", "search", "filter"}
    assert len(answer["subgroups"]) == 50
    for each in answer["subgroups"]:
        rows = brute.mask(frame, [Condition(**condition) for condition in each["conditions"]])
        assert (each["support"], each["positives"]) == (rows.sum(), frame["label"][rows].sum())
        assert each["quality"] == brute.quality("wracc", rows, frame["label"].to_numpy())
    assert "300 rows; columns: 3 nominal, 3 numeric; target label = True" in done.stderr


def test_users_text_stays_text(cli, write):
    path = write("t.csv", "@cmd,y\n" + "[red]x[/b] :smile:,1\n\x1b[2J,1\nplain,0\n" * 5)
    table = cli("mine", path, "--target", "y").stdout
    assert "@cmd = [red]x[/b] :smile:" in table
    assert "\x1b" not in table
    cells = pd.read_csv(io.StringIO(cli("mine", path, "--target", "y", "--format", "csv").stdout))
    assert cells["description"].str.startswith("'@cmd").tolist() == [True, True]


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("mine tictacto", "Did you mean 'tictactoe'"),
        ("mine tictactoe --set width", "KEY=VALUE"),
        ("compare tictactoe --out o --algorithms beam --set beem.width=3", "Did you mean 'beam'"),
        ("compare tictactoe --out o --min-support 5000", "above the 958 rows"),
        ("report .", "holds no runs"),
        ("run papr --dry-run", "Did you mean 'paper'"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(cli, tmp_path, arguments, why):
    done = cli(*arguments.split(), expect=2)
    assert why in done.stderr
    assert (done.stdout, done.stderr.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


def test_compare_beside_the_users_own_benchmarks_and_generator(cli, write, tmp_path):
    for name in ("benchmarks/__init__.py", "generator.py", "baselines.py"):
        write(name, "raise RuntimeError('the wrong module')")
    write("own.py", "def search(task, rng):\n    yield from task.refinements(task.root)\n")
    cli("generate", "small", "--out", "table")
    done = cli(
        "compare",
        "table",
        "tictactoe",
        "--algorithms",
        "mcts,beam,own.py",
        "--set",
        "beam.width=5",
        "--seconds",
        0.1,
        "--seeds",
        2,
        "--out",
        "o",
        "--no-report",
    )
    runs = pd.read_csv(tmp_path / "o/runs.csv")
    assert runs["status"].tolist() == ["ok"] * 12
    assert set(runs["algorithm"]) == {"mcts", "beam", "own"}
    assert (
        runs[
            [
                "seconds",
                "peak_mb",
                "evaluations",
                "pool_size",
                "best_quality",
                "diversity",
                "redundancy",
            ]
        ]
        .notna()
        .all(axis=None)
    )
    assert (
        runs["qual_pool"].notna().tolist()
        == runs["qual_top"].notna().tolist()
        == [True] * 6 + [False] * 6
    )
    assert done.stdout.count("2 ok") == 6


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_long_search_shows_its_best_and_ctrl_c_prints_it():
    terminal, attached = os.openpty()
    command = [
        COMMAND,
        "mine",
        "tictactoe",
        "--algorithm",
        "misere",
        "--seconds",
        "300",
        "--format",
        "json",
    ]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=attached,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
    )
    shown = b""
    while b"best quality 0.0696" not in shown:
        assert select.select([terminal], [], [], 120)[0]
        shown += os.read(terminal, 4096)
    process.send_signal(signal.SIGINT)
    answer = json.loads(process.communicate()[0])
    assert (process.returncode, answer["stopped"], len(answer["subgroups"])) == (
        130,
        "interrupted",
        50,
    )


def test_a_second_process_compiles_nothing_even_with_an_unwritable_home(cli, write, tmp_path):
    nowhere = str(write("file", "") / "below-a-file")
    env = {
        "HOME": nowhere,
        "XDG_CACHE_HOME": nowhere,
        "NUMBA_CACHE_DIR": nowhere,
        "TMPDIR": str(tmp_path),
    }
    arguments = ("mine", "tictactoe", "--algorithm", "misere", "--iterations", 10)
    assert "Compiling" in cli(*arguments, env=env).stderr
    assert "Compiling" not in cli(*arguments, env=env).stderr


def output(*arguments):
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0
    return done.output


def test_version_prints_the_packages_version():
    assert output("--version") == f"mcts4dm {mcts4dm.__version__}\n"


def test_the_help_of_a_command_has_an_example():
    for command in ("mine", "compare", "run", "report", "generate", "check", "list"):
        assert re.search(rf"Example:\s+mcts4dm {command}", output(command, "--help"))


def test_list_names_each_kind_of_built_in():
    assert all(
        name in output("list")
        for name in ("best-interval", "chi-squared", "mushroom", "boxes", "paper")
    )


def test_imports_run_one_way():
    code = "import sys, {}; print(*{{name.split('.')[0] for name in sys.modules}})"
    for package, above in (
        ("mcts4dm", {"baselines", "generator", "benchmarks"}),
        ("baselines.ssdp, generator", {"benchmarks"}),
    ):
        loaded = subprocess.run(
            [sys.executable, "-c", code.format(package)], capture_output=True, text=True, check=True
        )
        assert not above & set(loaded.stdout.split())


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", "numpy"),
        ("mine --top", "numpy"),
        ("mine t.csv --target y", "pandas"),
        ("mine t.csv --target y", "sklearn"),
    ],
)
def test_a_command_imports_only_what_it_needs(write, tmp_path, arguments, unwanted):
    write("t.csv", "x,c,y\n1.5,a,0\n2,b,1\n3,a,1\n")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", COMMAND, *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    modules = {line.rpartition(" ")[2] for line in done.stderr.splitlines()}
    assert "click" in modules
    assert unwanted not in modules


@pytest.mark.parametrize("command", ["leaderboard", "leaderboard --quick", "run paper"])
def test_a_dry_run_needs_no_dataset(cli, tmp_path, command):
    done = cli(*command.split(), "--dry-run", env={"MCTS4DM_DATA": str(tmp_path / "nothing")})
    assert re.search(r"\d runs\.", done.stdout + done.stderr)


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("baselines.py", "import mcts4dm; mcts4dm.discover('tictactoe', algorithm='beam')"),
        ("generator/__init__.py", "from benchmarks import compare"),
    ],
)
def test_a_script_is_told_which_of_its_files_shadows_ours(write, tmp_path, file, code):
    own = write(file, "raise RuntimeError('the wrong module')")
    done = subprocess.run(
        [sys.executable, write("script.py", code)], capture_output=True, text=True
    )
    assert f"InputError: Your {own} shadows" in done.stderr


def test_redirected_csv_is_utf_8_whatever_the_locale(cli, write):
    path = write("t.csv", "city,y\n" + "Łódź,1\nBern,0\n" * 5)
    options = ("--target", "y", "--algorithm", "beam", "--format", "csv")
    assert "city = Łódź" in cli("mine", path, *options, env={"PYTHONIOENCODING": "cp1252"}).stdout


def test_on_windows_paths_are_expanded_and_patterns_of_columns_are_not(write, monkeypatch):
    monkeypatch.chdir(write("ideas.csv", "").parent)
    given = ["compare", "id*", "--ignore", "id*", "--items=id*"]
    assert expand_paths(given) == ["compare", "ideas.csv", *given[2:]]


def test_compile_goes_through_every_algorithm_and_kind_of_measure(monkeypatch):
    """That nothing is left to compile after it takes a minute to show, and is a benchmark."""
    warmed = set()
    monkeypatch.setattr(
        precompile, "warm_up", lambda each, _, layout: warmed.add((each.name, layout))
    )
    monkeypatch.setattr(precompile, "helped", lambda *_: contextlib.nullcontext())
    assert CliRunner().invoke(app, ["compile"]).exit_code == 0
    assert {("mcts-plus", "scorer"), ("ssd++", "weights"), ("exact", "counts")} < warmed
