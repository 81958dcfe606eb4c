"""Finding the stored runs that would not come out the same today, though their keys match."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from benchmarks.experiments.plan import Run
from benchmarks.experiments.study import Study
from benchmarks.storing.keys import digest
from benchmarks.storing.record import Record
from benchmarks.storing.releases import current
from benchmarks.storing.store import Store
from mcts4dm.base.defaults import TOP
from mcts4dm.base.log import log
from mcts4dm.entries.rules import RULES
from mcts4dm.tables.repeats import repeated_rows
from mcts4dm.usercode.inputs import have_changed, untracked_inputs


def give_timed_studies_their_own_runs(studies: Iterable[Study], store: Store) -> None:
    """Keep a study that compares runtimes from reusing runs that another study timed.

    Such a run gets the study's name as `timed_for`, which changes its key.
    """
    owners: dict[str, str] = {}
    for study in studies:
        for place, run in enumerate(study.runs):
            record = store.record(run.key)
            made_for = record.labels.get("experiment") if record else None
            if owners.setdefault(run.key, made_for or study.name) != study.name and study.is_timed:
                study.runs[place] = replace(run, timed_for=study.name)


def set_lone_timings_aside(study: Study, store: Store) -> None:
    """If one run of a case and seed is missing from a timed study, discard the others too.

    Runtimes compare only if they were measured together. Entries that were added to the study
    discard nothing, and the report then warns that they were timed apart.
    """
    if not study.is_timed:
        return
    groups: dict[tuple[Any, ...], set[str]] = {}
    for run in study.runs:
        if run.labels["algorithm"] not in study.added:
            group = run.labels["case"], run.job.seed, run.job.fold
            groups.setdefault(group, set()).add(run.key)
    for keys in groups.values():
        if not all(map(store.record, keys)):
            for key in filter(store.record, keys):
                store.set_aside(key)


def set_outdated_aside(runs: Iterable[Run], store: Store, rerun_old: bool) -> None:
    """Discard stored runs whose inputs have changed.

    Runs of another version are discarded if `rerun_old`, and are otherwise only reported.
    """
    old: Counter[str] = Counter()
    reasons: dict[str, None] = {}
    has_copies: dict[str, bool] = {}
    for run in {run.key: run for run in runs}.values():
        if run.cuts_at_default and store.record(run.key) is None:
            _take_over_cut_list(run, store)
        record = store.record(run.key)
        if record is None:
            continue
        untracked = [name for payload in run.job.payloads for name in payload.untracked]
        untracked = untracked or untracked_inputs(record.inputs)
        release = record.release
        is_old = release not in (None, current())
        if untracked or have_changed(record.inputs, run.job.files):
            why = "a file that it read has changed"
            if untracked:
                why = f"it uses {', '.join(untracked)}"
            reasons[f"{run.labels['algorithm']} runs again: {why}."] = None
            store.set_aside(run.key)
        elif _may_not_be_as_given(run, record):
            why = "an earlier version may have cut its list, or moved its bounds"
            reasons[f"{run.labels['algorithm']} runs again: {why}."] = None
            store.set_aside(run.key)
        elif _held_out_other_rows(run, record, has_copies):
            why = "a hold-out now keeps the copies of a row together"
            reasons[f"{run.labels['algorithm']} runs again: {why}."] = None
            store.set_aside(run.key)
        elif is_old and rerun_old:
            store.set_aside(run.key)
        elif is_old:
            old[str(release)] += 1
    for reason in reasons:
        log.info("%s", reason)
    if old:
        log.warning(
            "%s stored runs are from another version of mcts4dm (%s; this is %s). "
            "Add --rerun-old, or rerun_old=True, to run them again.",
            f"{old.total():,}",
            ", ".join(sorted(old)),
            current(),
        )


def _take_over_cut_list(run: Run, store: Store) -> None:
    """Copy to a run's present key the record that a release before 0.6.0 stored for it.

    Those releases cut each list of rules at `top`, whether or not it was given.
    """
    record = store.record(digest(run.content | {"cuts_list": None}))
    if record and not record.is_as_given:
        store.save(run.key, record)


def _held_out_other_rows(run: Run, record: Record, has_copies: dict[str, bool]) -> bool:
    """Return whether a stored run had another hold-out than it would have today.

    Before 0.6.0, the copies of a repeated row could fall on both sides of a split. `has_copies`
    caches, by a table's identity, whether it has repeated rows.
    """
    if record.is_as_given or record.status != "ok" or not run.job.holdout:
        return False
    table = run.data.identity
    if table not in has_copies:
        has_copies[table] = repeated_rows(run.data.make()) > 0
    return has_copies[table]


def _may_not_be_as_given(run: Run, record: Record) -> bool:
    """Return whether an earlier release may have scored another answer than the entry gave."""
    if record.is_as_given or record.status != "ok":
        return False
    job = run.job
    [pick] = job.picks
    answer = record.answered
    name, language = job.algorithm.name, run.labels["language"]
    if language.startswith(RULES) or any("rows" in subgroup for subgroup in answer):
        return True  # it may have had bounds in 32 bits, or a classifier's Series in another order
    # A list that the algorithm chose itself takes no time to choose, unless it holds unions.
    has_unions = any(" OR " in subgroup["description"] for subgroup in answer)
    has_list = not pick and (has_unions or not record.metrics.get("answer_seconds"))
    is_program = any(path.suffix == ".toml" for path in job.files)
    is_outside = is_program or name in ("pysubgroup", "subdisc")
    if (job.fold or job.holdout) and (is_outside or (has_list and job.algorithm.is_custom)):
        return True
    if job.task.top or not job.algorithm.may_pass_top:
        return False
    # PRIM was stopped at the default, which changed its pool too.
    was_stopped = name == "prim" and pick and not job.algorithm.parameters.get("boxes")
    return bool(was_stopped or (has_list and len(answer) >= TOP))
