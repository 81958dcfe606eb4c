"""Stored runs that would not come out the same today, though their keys are."""

from collections import Counter
from collections.abc import Iterable

from benchmarks.experiments.plan import Run
from benchmarks.releases import current, release_of
from benchmarks.running.inputs import have_changed
from benchmarks.store import Store
from mcts4dm.output.text import log


def set_outdated_aside(runs: Iterable[Run], store: Store, rerun_old: bool) -> None:
    """Those of another release are only named, unless `rerun_old`."""
    old: Counter[str] = Counter()
    reasons: dict[str, None] = {}
    for run in {run.key: run for run in runs}.values():
        if (record := store.record(run.key)) is None:
            continue
        doubts, release = run.job.parcel.doubts if run.job.parcel else (), release_of(record)
        is_old = release not in (None, current())
        if doubts or have_changed(record.get("inputs", {})):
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
