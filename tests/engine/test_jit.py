import os
import subprocess
import sys

import pytest

SCORE = "import mcts4dm; print(mcts4dm.Task(mcts4dm.load('tictactoe'))._problem.goal.high)"


@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbc", 0.5), ("nbi", None)])
def test_a_damaged_kernel_cache_is_rebuilt_or_bypassed(tmp_path, ending, kept):
    def run():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", SCORE], env=environment)

    expected = run()
    [file] = tmp_path.rglob(f"*.{ending}")
    size = file.stat().st_size
    if kept is None:  # neither readable nor writable
        file.unlink()
        file.mkdir()
    else:
        os.truncate(file, int(size * kept))
    assert run() == expected
    assert kept is None or file.stat().st_size > 0.9 * size
