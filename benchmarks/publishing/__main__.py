"""Publishing finished studies: `python -m benchmarks.publishing FOLDER DESTINATION`.

The runs, figures and tables of the studies in FOLDER replace theirs in DESTINATION, and those of
other studies stay. The tables in the pages of the checkout, which is the current folder, are then
written anew. `make results` does this after each study.
"""

import sys
from pathlib import Path

from benchmarks.publishing.pages import refreshed
from benchmarks.publishing.studies import publish, record_durations
from mcts4dm.output.files import write_atomically

if __name__ == "__main__":
    record_durations(publish(*map(Path, sys.argv[1:])))
    for page, text in refreshed(Path()).items():
        write_atomically(page, text)
