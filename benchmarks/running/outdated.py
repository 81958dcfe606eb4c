"""Stored runs that would not come out the same today, though their keys are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from benchmarks.experiments.plan import Run
from benchmarks.experiments.study import Study
from benchmarks.releases import current
from benchmarks.store import Store
from mcts4dm.base.log import log
from mcts4dm.usercode.inputs import have_changed


def give_timed_studies_their_own_runs(studies: Iterable[Study], store: Store) -> None:
    """Keep a study that compares runtimes from reusing runs that another study timed."""
    owners: dict[str, str] = {}
    for study in studies:
        for place, run in enumerate(study.runs):
            made_for = (record := store.record(run.key)) and record.labels.get("experiment")
            if owners.setdefault(run.key, made_for or study.name) != study.name and study.is_timed:
                study.runs[place] = replace(run, timed_for=study.name)


def set_lone_timings_aside(study: Study, store: Store) -> None:
    """If one run of a case and seed is missing from a timed study, discard the others too.

    Runtimes compare only if they were measured together. Entries that were added to the study
    discard nothing, and the report then warns that they were timed apart.
    """
    groups: dict[tuple[Any, ...], set[str]] = {}
    for run in study.runs if study.is_timed else []:
        if run.labels["algorithm"] not in study.added:
            group = run.labels["case"], run.job.seed, run.job.fold
            groups.setdefault(group, set()).add(run.key)
    for keys in groups.values():
        if not all(map(store.record, keys)):
            for key in filter(store.record, keys):
                store.set_aside(key)


def set_outdated_aside(runs: Iterable[Run], store: Store, rerun_old: bool) -> None:
    """Discard stored runs whose inputs have changed, and find those stored under a former key.

    Runs of another version are discarded if `rerun_old`, and are otherwise only reported.
    """
    old: Counter[str] = Counter()
    reasons: dict[str, None] = {}
    for run in {run.key: run for run in runs}.values():
        for former in (
            [] if store.record(run.key) else filter(None, map(store.record, run.former_keys))
        ):
            store.save(run.key, former)
        if (record := store.record(run.key)) is None:
            continue
        doubts = [doubt for parcel in run.job.parcels for doubt in parcel.doubts]
        release = record.release
        is_old = release not in (None, current())
        if doubts or have_changed(record.inputs, run.job.files):
            why = f"it uses {', '.join(doubts)}" if doubts else "a file that it read has changed"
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
