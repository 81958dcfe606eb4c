"""Publishing finished studies: `python -m benchmarks.publishing FOLDER DESTINATION`.

The runs, figures and tables of the studies in FOLDER replace theirs in DESTINATION, and those of
other studies stay. The leaderboard is then written from all of them. `make results`
does this after each study.
"""

import sys
from pathlib import Path

from benchmarks.publishing.studies import publish, record_durations
from benchmarks.reporting.board import board_tables
from benchmarks.reporting.table import markdown
from mcts4dm.output.files import write_atomically

if __name__ == "__main__":
    published = publish(*map(Path, sys.argv[1:]))
    record_durations(published)
    for table in board_tables(published):
        write_atomically(Path(sys.argv[2], "tables", f"{table.name}.md"), markdown(table))
