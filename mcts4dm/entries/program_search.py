"""Running a program on a task, and pooling the rules that it prints."""

import math
import shutil
import signal
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcts4dm.base.scratch import scratch_folder
from mcts4dm.entries.export import as_exported, write_task
from mcts4dm.entries.process import Order, Transcript, run_command
from mcts4dm.entries.rule_reader import Packed, RuleReader
from mcts4dm.entries.sources import TextSearch
from mcts4dm.errors import InputError, ending_text
from mcts4dm.language.notation import unpasted
from mcts4dm.output.text import printable
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.traits import check_budget

_MOST_OUTPUT = 128 * 2**20  # bytes, all of which are held in memory until the program ends
_PATIENCE = 10  # seconds for which a silent program is awaited when it is started again
_SHOWN_ERRORS = 600  # characters of standard error: a few lines of a message
_CHECKPOINT_GROWTH = 1.5  # the least ratio of two checkpoints' times, which keeps them few


class ProgramSearch(TextSearch):
    """A search that writes the task to files, and runs a user's external program on them.

    The rules that the program prints are scored, and become candidates for the top k. Each counts
    as one iteration and one evaluation. Nothing is parsed until the program has ended. The search's
    `settings` are the `Program` to run.
    """

    _log = Transcript()

    def _collect(self) -> None:
        """Write the task to files, run the user's program, and score the rules that it prints.

        The rules are stored as candidates for the top k. The program's time and the reason why it
        stopped become those of the search.
        """
        pacer = self.suite_pacer
        program = self.settings
        check_budget(self.suite_traits, pacer.budget)
        program.check_available()
        with scratch_folder() as scratch:
            folder = scratch / "task"
            folder.mkdir()
            write_task(
                folder, self.pool.scored_on, pacer.budget, self.seed, self.settings.parameters
            )
            log = self._log = self._execute(program.home(scratch), folder)
        self._check_ending(log)
        origin = log.ready or 0.0
        self._pool_lines(log, origin)
        # Once it has been told to stop, only what it still prints keeps its clock running.
        end = log.ended
        if log.signalled is not None and not log.was_killed:
            end = max(log.signalled, log.chunks[-1][0] if log.chunks else 0)
        pacer.seconds = end - origin
        endings: Any = {None: "finished", "interrupt": "interrupted"}
        pacer.stopped = endings.get(log.ending, "budget")
        if log.was_killed:
            self.suite_findings.add_handicap(
                self._explained("It went on after SIGTERM, and had to be killed.")
            )
        self.suite_checkpoint()

    def _execute(self, home: Path, folder: Path) -> Transcript:
        """Run the program in `home` on the task in `folder`, and return its transcript.

        The transcript holds its output, times and exit code. A program may print `ready` after its
        setup, and its time budget then counts from there. So if a short budget ends before it has
        printed anything, it may have been setting up, and it is run once more with time for that.
        The first run cannot allow that time, since a program that prints only on SIGTERM must get
        the signal punctually.
        """
        pacer = self.suite_pacer
        words = {"{folder}": str(folder), "{python}": sys.executable}
        command = [
            words.get(word, word.replace("{folder}", str(folder)))
            for word in self.settings.keys["command"]
        ]
        if not Path(command[0]).is_absolute() and Path(command[0]).name != command[0]:
            command[0] = str(home / command[0])
        output = int(min(_MOST_OUTPUT, pacer.allowance.limit / 8))
        seconds = pacer.budget.seconds or math.inf
        setup = self.settings.keys.get("setup_seconds")
        order = Order(
            command, home, scratch=folder.parent, seconds=seconds, setup=setup or 0, output=output
        )
        try:
            log = run_command(order, lambda: pacer.is_interrupted)
            is_mute = b"".join(chunk for _, chunk in log.chunks[:2]).strip() in (b"", b"ready")
            may_need_setup = setup is None and seconds < _PATIENCE
            if log.ending == "silence" and is_mute and may_need_setup and not log.was_killed:
                log = run_command(replace(order, setup=_PATIENCE), lambda: pacer.is_interrupted)
        except OSError as error:
            is_missing = isinstance(error, FileNotFoundError)
            cause = _what_is_missing(command[0]) if is_missing else error.strerror
            name = self.settings.keys["command"][0]
            raise InputError(f"Cannot start the executable {name!r}: {cause}.") from None
        return log

    def _check_ending(self, log: Transcript) -> None:
        """Raise InputError if the program crashed, printed too much or timed out with no rule."""
        if log.ending == "flood" or log.size > _MOST_OUTPUT:
            limit = (
                f"It printed over {log.size >> 20} MB, which is too much output, and was killed."
            )
            raise InputError(self._explained(f"{limit} Print only the rules worth pooling."))
        is_stopped = log.signalled is not None
        as_asked = (-signal.SIGTERM, 128 + signal.SIGTERM, signal.SIGTERM) if is_stopped else ()
        if log.code and log.code not in as_asked and not log.was_killed:
            raise InputError(self._explained(f"The program crashed with {ending_text(log.code)}."))
        if log.ending not in (None, "interrupt") and next(_lines(log), None) is None:
            raise InputError(
                self._explained(
                    f"The program had printed no rule when it was stopped after {log.ended:.1f} s. "
                    "Either it hangs, or it does not flush its output before the deadline or on "
                    "SIGTERM."
                )
            )

    def _pool_lines(self, log: Transcript, origin: float) -> None:
        """Parse and score the rules that the program printed, as candidates for the top k.

        They are stored in the order of printing, and the search's progress is recorded at growing
        intervals of their arrival times. Lines that begin with `answer` make up the program's own
        final list. `origin` is the time in `log` at which the search's clock started, in seconds.
        """
        pacer = self.suite_pacer
        reader = RuleReader(
            self.pool.scored_on, as_exported(self.pool.scored_on.dataset), may_guess=True
        )
        self.pool.describe = reader.describe
        seen = set[bytes]()
        waiting: list[Packed] = []  # read, and not yet pooled
        listed: list[Any] = []  # the lines that begin with `answer`
        count = 0

        def pool(seconds: float) -> None:
            """Pool the waiting rules, and take a checkpoint at this time of the transcript."""
            self._intake.enter(reader.scores(waiting))
            waiting.clear()
            pacer.meter["iterations"] = pacer.meter["evaluations"] = count
            pacer.seconds = max(seconds - origin, 1e-6)
            self.suite_checkpoint()

        last = 0.0
        for number, arrived, line in _lines(log):
            if waiting and arrived > last and arrived - origin > _CHECKPOINT_GROWTH * self.seconds:
                pool(last)
            count += 1
            last = arrived
            if line in seen:
                continue
            seen.add(line)
            text = unpasted(line.decode(errors="replace"))
            try:
                if text.startswith("answer "):
                    listed.append(reader.read_answer(text.removeprefix("answer ")))
                else:
                    waiting.append(reader.read(text))
            except InputError as error:
                cause = f"Line {number:,} of its output, {text[:120]!r}, is no rule. {error!s:.300}"
                raise InputError(self._explained(cause)) from None
        if listed:
            self._hand_in_read(listed)
        pool(last)
        self._note_empty(reader)
        if _is_cut_off(log):
            self.suite_findings.notes.append(
                "The last line of its output was cut off by the signal, and was left out. Whatever "
                "the program had not flushed is lost."
            )
        if not count:
            self.suite_findings.notes.append(
                self._explained("The program ended without printing a rule.")
            )

    def _explained(self, cause: str) -> str:
        """Return a message followed by the end of the program's standard error, if any."""
        errors = " ".join(printable(self._log.errors.decode(errors="replace")).split())
        return f"{cause} Its standard error ends: {errors[-_SHOWN_ERRORS:]}" if errors else cause

    def suite_remarks(self) -> Remarks:
        """Return the messages and figures that are reported along with the search's subgroups.

        This adds the time and the memory that the external program used.
        """
        times = {"seconds": self.seconds, "setup_seconds": self._log.ready or 0.0}
        return replace(super().suite_remarks(), usage={**times, **self._log.usage})


def _what_is_missing(executable: str) -> str:
    """Return why an executable could not be started.

    The system reports a script's missing interpreter as if the script were missing.
    """
    if not (path := shutil.which(executable)):
        return "it was not found"
    with open(path, "rb") as file:
        first = file.readline(300)
    if first.endswith(b"\r\n"):
        return "its lines end as on Windows, which spoils the first. Save it with Unix line ends"
    named = ""
    if first.startswith(b"#!"):
        named = f", {first[2:].decode(errors='replace').strip()},"
    return f"the interpreter that it needs{named} was not found"


def _is_cut_off(log: Transcript) -> bool:
    """Return whether the output of a program that was told to stop ends within a line."""
    return bool(log.ending and log.chunks and not log.chunks[-1][1].endswith(b"\n"))


def _lines(log: Transcript) -> Iterator[tuple[int, float, bytes]]:
    """Yield (line number, arrival time in seconds, bytes) for each rule line of the output.

    Blank lines, the line `ready` and a last line that was cut off by a signal are skipped.
    """
    chunks = list(log.chunks)
    if not _is_cut_off(log):  # the last line counts even without its line end
        chunks.append((log.ended, b"\n"))
    rest = b""
    number = 0
    for arrived, chunk in chunks:
        *whole, rest = (rest + chunk).split(b"\n")
        for line in map(bytes.strip, whole):
            number += 1
            if line and line != b"ready":
                yield number, arrived, line
