"""A program and a list of rules, behind the interface of all algorithms."""

import math
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from mcts4dm.budget import Budget
from mcts4dm.entries.export import as_exported, write_task
from mcts4dm.entries.gate import Gate
from mcts4dm.entries.process import Limits, Transcript, run_command
from mcts4dm.entries.rule_reader import Packed, RuleReader
from mcts4dm.entries.sources import Program, RuleList, Source
from mcts4dm.errors import InputError, ending_text
from mcts4dm.output.text import printable
from mcts4dm.runtime.searcher import Searcher

_MOST_OUTPUT = 128 * 2**20  # bytes
_PATIENCE = 10  # seconds for which a silent program is awaited when it is started again
_SHOWN_ERRORS = 600  # characters


@dataclass(frozen=True)
class Entry:
    source: Source
    parameters: Mapping[str, Any]


class _Reading(Searcher):
    """A search whose whole work is to get rules as text, and to pool them. It runs once."""

    takes_sets = takes_distributions = takes_functions = True
    counts_work = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._gate = Gate(self.pool, "rules")

    def warm_up(self) -> None:
        """Do nothing, since no kernel runs on the clock."""

    def run(
        self, budget: Budget | None = None, progress: Callable[[Self], Any] | None = None
    ) -> Self:
        if not self.is_started:
            self.budget = self.default_budget() if budget is None else budget
            self.is_started = True
            self._collect()
        return self

    def _collect(self) -> None:
        raise NotImplementedError

    def _note_empty(self, reader: RuleReader) -> None:
        if reader.empty:
            self.notes.append(
                f"{len(reader.empty):,} rules were left out as empty: they cover no row, or "
                f"restrict nothing. The first was: {next(iter(reader.empty)):.200}"
            )

    def _answer_with(self, reader: RuleReader, rules: list[Packed]) -> None:
        self.hand_in(reader.scores(rules))

    def all_notes(self) -> tuple[str, ...]:
        return (*self._gate.notes(), *super().all_notes())


class ListSearch(_Reading):
    """Scores a list of rules in the table's own names. The list is the answer."""

    ends_by_itself, is_timed = True, False

    def _collect(self) -> None:
        source: RuleList = self.settings.source
        name = source.file_for(self.problem.dataset.name)
        reader, rules = RuleReader(self.problem, self.problem.dataset), []
        for number, line in source.lines(name):
            try:
                rules.append(reader.read(line))
            except InputError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
        self._gate.enter(reader.scores(rules))
        self._answer_with(reader, rules)
        self._note_empty(reader)
        if not rules:
            self.notes.append(f"{name} holds no rule.")
        self.spend(len(rules), len(rules), 0)
        self.stopped = "finished"
        self.checkpoint()


class ProgramSearch(_Reading):
    """Runs a command on the exported task, and pools each rule that it prints.

    An iteration and an evaluation are both one printed rule. Nothing is parsed until it has ended.
    """

    _log = Transcript()

    def _collect(self) -> None:
        program: Program = self.settings.source
        self.check_budget(self.budget)
        program.check_available()
        with tempfile.TemporaryDirectory(prefix="mcts4dm-", ignore_cleanup_errors=True) as scratch:
            (folder := Path(scratch, "task")).mkdir()
            write_task(folder, self.problem, self.budget, self.seed, self.settings.parameters)
            log = self._log = self._execute(program, program.home(Path(scratch)), folder)
        self._check_ending(log)
        origin = log.ready or 0.0
        self._pool_lines(log, origin)
        # Once it has been told to stop, only what it still prints keeps its clock running.
        end = log.ended
        if log.signalled is not None and not log.was_killed:
            end = max(log.signalled, log.chunks[-1][0] if log.chunks else 0)
        self.seconds = end - origin
        endings: Any = {None: "finished", "interrupt": "interrupted"}
        self.stopped = endings.get(log.ending, "budget")
        if log.was_killed:
            self.caveat = self._explained("It went on after SIGTERM, and had to be killed.")
            self.notes.append(self.caveat)
        self.checkpoint()

    def _execute(self, program: Program, home: Path, folder: Path) -> Transcript:
        """Run the program. If SIGTERM ends it before it has printed a rule, it gets a second start.

        It may have been about to print `ready`. Whether it will cannot be known beforehand, and one
        that prints only when it is told to stop must get the signal on time.
        """
        words = {"{folder}": str(folder), "{python}": sys.executable}
        command = [
            words.get(w, w.replace("{folder}", str(folder))) for w in program.keys["command"]
        ]
        if not Path(command[0]).is_absolute() and Path(command[0]).name != command[0]:
            command[0] = str(home / command[0])
        output = int(min(_MOST_OUTPUT, self.allowance.limit / 8))
        limits = Limits(
            self.budget.seconds or math.inf, program.keys.get("setup_seconds", 0), output
        )
        try:
            log = run_command(command, home, limits, lambda: self.is_interrupted)
            is_mute = b"".join(chunk for _, chunk in log.chunks[:2]).strip() in (b"", b"ready")
            may_need_setup = "setup_seconds" not in program.keys and limits.seconds < _PATIENCE
            if log.ending == "silence" and is_mute and may_need_setup and not log.was_killed:
                limits = replace(limits, setup=_PATIENCE)
                log = run_command(command, home, limits, lambda: self.is_interrupted)
        except OSError as error:
            cause = "it was not found" if isinstance(error, FileNotFoundError) else error.strerror
            name = program.keys["command"][0]
            raise InputError(f"Cannot start the executable {name!r}: {cause}.") from None
        return log

    def _check_ending(self, log: Transcript) -> None:
        """Raise an InputError if the program crashed, flooded its output or printed nothing."""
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
        """Pool the printed rules in their order, with checkpoints at growing intervals."""
        reader = RuleReader(self.problem, as_exported(self.problem.dataset), may_guess=True)
        seen = set[bytes]()
        waiting, listed, count = list[Packed](), list[Packed](), 0

        def pool(seconds: float) -> None:
            self._gate.enter(reader.scores(waiting))
            waiting.clear()
            self.meter["iterations"] = self.meter["evaluations"] = count
            self.seconds = max(seconds - origin, 1e-6)
            self.checkpoint()

        last = 0.0
        for number, arrived, line in _lines(log):
            if waiting and arrived > last and arrived - origin > 1.5 * self.seconds:
                pool(last)
            count, last = count + 1, arrived
            if line in seen:
                continue
            seen.add(line)
            text = line.decode(errors="replace")
            try:
                waiting.append(reader.read(text.removeprefix("answer ")))
            except InputError as error:
                cause = f"Line {number:,} of its output, {text[:120]!r}, is no rule. {error!s:.300}"
                raise InputError(self._explained(cause)) from None
            if text.startswith("answer "):
                listed.append(waiting[-1])
        pool(last)
        if listed:
            self._answer_with(reader, listed)
        self._note_empty(reader)
        if _is_cut_off(log):
            self.notes.append(
                "The last line of its output was cut off by the signal, and was left out. Whatever "
                "the program had not flushed is lost."
            )
        if not count:
            self.notes.append(self._explained("The program ended without printing a rule."))

    def _explained(self, cause: str) -> str:
        errors = " ".join(printable(self._log.errors.decode(errors="replace")).split())
        return f"{cause} Its standard error ends: {errors[-_SHOWN_ERRORS:]}" if errors else cause

    def own_usage(self) -> dict[str, float]:
        log = self._log
        return {
            "seconds": self.seconds,
            "setup_seconds": log.ready or 0.0,
            "cpu_seconds": log.cpu_seconds,
            "peak_mb": log.peak_bytes / 2**20,
        }


def _is_cut_off(log: Transcript) -> bool:
    return bool(log.code and log.chunks and not log.chunks[-1][1].endswith(b"\n"))


def _lines(log: Transcript) -> Iterator[tuple[int, float, bytes]]:
    """Yield each line that should be a rule, after its number and the time at which it arrived."""
    rest, number = b"", 0
    for arrived, chunk in [*log.chunks, *[(log.ended, b"\n")] * (not _is_cut_off(log))]:
        *whole, rest = (rest + chunk).split(b"\n")
        for line in map(bytes.strip, whole):
            number += 1
            if line and line != b"ready":
                yield number, arrived, line


def searcher_for(source: Source) -> type[Searcher]:
    """Return the class that runs a program or a list of rules."""
    return ProgramSearch if isinstance(source, Program) else ListSearch
