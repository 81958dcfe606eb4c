"""What `compare` and `run` print when they end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchmarks.cli.terminal import print_table
from mcts4dm.base.lazy import pd
from mcts4dm.budget import UNITS
from mcts4dm.output.text import printable

if TYPE_CHECKING:
    from benchmarks.storing.run_table import RunTable

_MOST_ROWS = 60  # of a case and an algorithm, beyond which only their means are shown


def print_plan(planned: Sequence[Mapping[str, Any]]) -> None:
    """Print a line for each planned run."""
    for each in planned:
        limits = (f"{each[f'budget_{unit}']} {unit}" for unit in UNITS if each[f"budget_{unit}"])
        seed = f"seed {each['seed']}" + f", fold {each.get('fold')}" * ("fold" in each)
        cells = each["experiment"], each["case"], each["algorithm"], seed, ", ".join(limits)
        print("\t".join(map(printable, cells)))


def _print_beside_published(study: RunTable, about: Mapping[str, Any]) -> None:
    """Print a study's means on the datasets that have published values, with those in brackets."""
    from benchmarks.experiments.published import by_cell
    from benchmarks.reporting.tables import beside_published

    values = by_cell(about.get("published", {}))
    metric = about.get("metric", "diversity")
    if (table := beside_published(study, metric, "", values)) is None:
        return
    pairs = list(zip(table.rows[::2], table.rows[1::2], strict=True))
    rows = [
        [name, *(replace(ours[at], published=paper[at].text or None).text for paper, ours in pairs)]
        for at, name in enumerate(table.headings)
        if at >= table.labels
    ]
    print(f"\n{metric}, with the published value in brackets. A dash is a time-out.")
    print_table(["algorithm", *(first[0].text for first, _ in pairs)], rows, ["algorithm"])


def print_outcome(everything: pd.DataFrame, out: Path) -> None:
    """Print, for each study that has just run, its means and then the verdict on its metric."""
    from benchmarks.storing.run_table import RunTable
    from benchmarks.storing.store import Store

    names = set(everything["experiment"])
    for listing in (each for each in Store(out).listings() if each["name"] in names):
        study = RunTable.of_study(listing, everything)
        runs, metric = study.runs, listing.get("metric", "diversity")
        if len(names) > 1:
            print(f"\n{printable(listing['title'])}")
        is_short = len(runs.groupby(["case", "algorithm"])) <= _MOST_ROWS
        if is_short:
            _print_cases(study, metric, listing.get("own_metrics", ()))
        else:
            counts = runs["status"].value_counts().items()
            print(f"{len(runs):,} runs: {', '.join(f'{n:,} {status}' for status, n in counts)}.")
        _print_beside_published(study, listing)
        if study.has_values(metric):
            _print_verdict(study, metric, listing.get("by"), has_means=not is_short)


def _print_verdict(study: RunTable, metric: str, by: str | None, has_means: bool) -> None:
    from benchmarks.reporting.metric_table import MetricTable
    from benchmarks.reporting.settings import columns_for, differing
    from benchmarks.reporting.verdicts import headline
    from benchmarks.scoring.statistics import rank, winners

    runs = study.runs
    if by and not columns_for(runs, by):
        by = None
    if by or has_means:
        key = by or next(iter(differing(runs, [])), "experiment")
        axes = (
            ("algorithm", key) if runs["algorithm"].nunique() > 6 or not by else (key, "algorithm")
        )
        means = MetricTable(study, metric, *axes).as_text("", has_bold=False)
        print(f"\n{printable(means.caption)}")
        rows = ([cell.text for cell in row] for row in means.rows)
        print_table(means.headings, rows, means.headings[: means.labels])
    if runs["algorithm"].nunique() > 1:
        print(f"\n{printable(headline(winners(runs, metric), rank(runs, metric), study, metric))}")


def _print_cases(study: RunTable, metric: str, own: Sequence[str]) -> None:
    """Print the means over the seeds that ended well. `own` names the user's metrics."""
    from benchmarks.reporting.cells import cells_of
    from benchmarks.scoring.catalogue import METRICS, number  # which imports numba
    from benchmarks.scoring.footnotes import SIGNS, signs_of
    from benchmarks.storing.record import own_columns

    runs = study.runs
    headed = {name: each.heading for name, each in METRICS.items() if each.heading}
    shown = {name: headed[name] for name in headed if study.has_values(name)}
    first = [metric, *own_columns(runs, own)]
    shown = {name: headed.get(name, name) for name in first} | shown
    rows, previous = [], None
    if runs.loc[runs["status"] == "ok", "redundancy"].notna().all():
        shown.pop("redundancy_top", None)
    keys = ["case", "algorithm"]
    columns = {name: cells_of(study, name, keys).at for name in shown}
    marked = signs_of(study.good)
    for (case, algorithm), group in runs.groupby(keys, sort=False):
        good, statuses = group[group["status"] == "ok"], group["status"].value_counts()
        status = ", ".join(f"{times} {name}" for name, times in statuses.items())
        status += signs_of(good)
        cells = [number(columns[name][case, algorithm].value, name) for name in shown]
        rows.append(
            ["" if case == previous else case, algorithm, status, *cells, group["language"].iloc[0]]
        )
        previous = case
    text = ["dataset", "algorithm", "runs", "numbers as"]
    print_table([*text[:3], *shown.values(), text[3]], rows, text)
    for sign, meaning in SIGNS.items():
        if sign in marked:
            print(sign, meaning)
