"""What a reviewer would hold against a comparison."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.experiments.tracks import settings


def warnings(runs: pd.DataFrame, versions: bool = True) -> Iterator[str]:
    good = runs[runs["status"] == "ok"]
    if good.empty:
        return
    good = good.reindex(columns=list({*good.columns, "advice", "handicap", "repeated_rows", "own"}))
    releases = runs["release"].value_counts()
    if versions and len(releases) > 1:
        counts = ", ".join(f"{count:,} by {release}" for release, count in releases.items())
        yield (
            f"These runs mix versions of mcts4dm: {counts}. Their times, and perhaps their "
            "answers, do not compare. --rerun-old runs the old ones again."
        )
    yield from _untuned(good[good["budget_seconds"].notna()])
    yield from _idle(good[good["budget_seconds"].notna()])
    for algorithm, part in good.dropna(subset="handicap").groupby("algorithm", sort=False):
        why = part["handicap"].iloc[0]
        yield f"{algorithm} is not comparable on {_cases(part)}, and so is not ranked. {why}"
    yield from unpooled(good)
    if len(repeating := good.loc[good["repeated_rows"] > 0, "dataset"].unique()):
        yield (
            f"Whole rows repeat far more than chance allows in {', '.join(repeating)}. If they are "
            "copies, tests and unseen rows flatter every algorithm there."
        )
    if versions and (good.groupby(["case", "seed"])["stretch"].nunique() > 1).any():
        yield (
            "These runs were not all timed in one stretch, so a change in the machine's speed may "
            "show as a difference. For a timing to publish, run them into a new folder."
        )


def unpooled(runs: pd.DataFrame) -> Iterator[str]:
    """Warn of each heuristic that scored good descriptions and did not yield them."""
    if "diversity_if_pooled" not in runs:
        return
    for algorithm, part in runs.dropna(subset="diversity_if_pooled").groupby(
        "algorithm", sort=False
    ):
        held, possible = part["diversity"].mean(), part["diversity_if_pooled"].mean()
        if possible > held + 0.02 * abs(held):
            yield (
                f"{algorithm} scores descriptions that it does not yield. With those its mean "
                f"diversity would be {possible:.3g}, not {held:.3g}. The built-in searches pool "
                "what they score: call task.pool_scored() first to do the same."
            )


def _untuned(runs: pd.DataFrame) -> Iterator[str]:
    """Find the competitors that ran at their defaults, unless a label shows that this is meant."""
    is_bare = (
        (runs["algorithm"] == runs["family"]) & (runs["parameters"] == "") & ~runs["own"].eq(True)
    )
    names = runs.loc[is_bare & runs["family"].isin(settings("top-k")), "algorithm"].unique()
    if len(names) and runs["algorithm"].nunique() > 1:
        yield (
            f"At their defaults, {', '.join(names)} may be far weaker than they can be in this "
            "time. Add --tuned, or tuned = true, to give each rival its best settings."
        )


def _idle(runs: pd.DataFrame) -> Iterator[str]:
    has_more = runs["advice"].notna() | (~runs["exhausted"].astype(bool) & runs["own"].eq(True))
    for algorithm, part in runs[(runs["budget_used"] < 0.5) & has_more].groupby(
        "algorithm", sort=False
    ):
        advice = " or ".join(part["advice"].dropna().unique())
        yield (
            f"{algorithm} used {part['budget_used'].median():.1%} of its time on {_cases(part)}, "
            "without exhausting its space. "
            + (f"Set {advice} for it." if advice else "Let it search on until the budget ends.")
        )


def _cases(runs: pd.DataFrame) -> str:
    names = runs["group"].unique()
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} datasets"
