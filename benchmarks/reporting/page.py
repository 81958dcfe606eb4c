"""The report: each experiment's answer, figures and tables, in one self-contained page."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from benchmarks.experiments.published import by_cell
from benchmarks.keys import digest
from benchmarks.record import Record, own_columns
from benchmarks.reporting import fairness, figures, findings, style, tables, verdicts
from benchmarks.reporting.board import board_tables
from benchmarks.reporting.formats import write_table
from benchmarks.reporting.setup import setup
from benchmarks.scoring import statistics
from benchmarks.scoring.catalogue import METRICS, metric_of, number
from benchmarks.store import Store

_TABLES = [name for name, each in METRICS.items() if each.has_table]


def write_report(store: Store, runs: pd.DataFrame, stamp: str) -> None:
    sections = [_section(listing, runs, store) for listing in store.listings()]
    board = board_tables(runs) if len(runs) else []
    for table in board:
        write_table(table, store.outputs)
    records = filter(None, map(store.record, runs["key"] if len(runs) else []))
    machines = sorted({_machine(record) for record in records if record.hardware})

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    templates.filters["base64"] = lambda picture: base64.b64encode(picture).decode()
    templates.filters["number"] = number
    html = templates.get_template("report.html").render(
        board=board, sections=sections, machines=machines, stamp=stamp
    )
    store.outputs.write("report.html", html)
    store.outputs.remove_outdated("figures", "tables")


def _machine(record: Record) -> str:
    hardware, versions = record.hardware, {**record.versions, "mcts4dm": record.release}
    return (
        f"{hardware['processor']}, {hardware['cores']} cores, "
        f"{hardware['memory_gb']} GB, {hardware['system']}; "
        + ", ".join(f"{name} {version}" for name, version in versions.items())
    )


def _file_name(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:40]
    return plain if plain == name.replace(".", "-") else f"{plain}-{digest(name)[:6]}".lstrip("-")


def _section(listing: dict[str, Any], everything: pd.DataFrame, store: Store) -> dict[str, Any]:
    outputs = store.outputs
    prefix, metric = _file_name(listing["name"]), listing.get("metric", "diversity")
    runs = (
        everything[everything["experiment"] == listing["name"]] if len(everything) else everything
    )
    section = {**listing, "id": prefix, "planned": len(listing["runs"]), "finished": len(runs)}
    section |= {"figures": [], "tables": [], "headline": "No run has finished yet."}
    if not len(runs):
        return section
    runs = runs.copy()
    runs.attrs["labels"] = tuple(dict.fromkeys(zip(runs["family"], runs["algorithm"], strict=True)))
    section["setup"] = list(setup(runs, store))
    section["warnings"] = list(fairness.warnings(runs))
    section["records"] = list(findings.records(runs))
    section["found"] = findings.first_subgroups(runs, metric)
    failed = runs[runs["status"] != "ok"]
    section["failures"] = list(
        failed.groupby(["algorithm", "status", "cause"], sort=False)["case"].agg(list).items()
    )
    section["languages"] = list(runs.groupby("language", sort=False)["algorithm"].unique().items())
    if metric not in runs or runs.loc[runs["status"] == "ok", metric].isna().all():
        return section | {"headline": f"No run has ended with a value of {metric}."}

    winners, ranks = statistics.winners(runs, metric), statistics.rank(runs, metric)
    section |= {"metric": metric, "label": metric_of(runs, metric).label, "verdict": ranks.verdict}
    section["standing"] = verdicts.standing(ranks)
    section |= {
        "winners": winners.to_dict("records"),
        "headline": verdicts.headline(winners, ranks, runs, metric),
    }
    own = own_columns(runs, listing.get("own_metrics", ()))
    # At equal time the work tells how much was done, and at equal work the time does.
    beside = {"work": "budget_seconds", "seconds": "budget_work"}
    spent = [name for name, budget in beside.items() if runs[budget].notna().any()]
    for each in dict.fromkeys([*listing.get("tables", [metric, *_TABLES]), *own, *spent]):
        if each in runs and runs.loc[runs["status"] == "ok", each].notna().any():
            published = by_cell(listing["published"]) if each == metric else {}
            section["tables"].append(
                tables.metric_table(
                    runs, each, f"{prefix}-{_file_name(each)}", _note(listing, runs), published
                )
            )
    values = by_cell(listing["published"])
    if in_their_layout := tables.beside_published(runs, metric, f"{prefix}-published", values):
        section["tables"].insert(0, in_their_layout)
    for pairs, name in ((ranks.control, "control"), (ranks.pairs, "wilcoxon")):
        if pairs is not None:
            table = tables.pairs_table(pairs, f"{prefix}-{name}", name == "control")
            section["tables"].insert(0 if name == "control" else len(section["tables"]), table)
    for each in (name for name in own if name != metric):
        found = statistics.rank(runs, each)
        if (pairs := found.pairs if found.control is None else found.control) is not None:
            name = f"{prefix}-{_file_name(each)}-tests"
            section["tables"].append(
                tables.pairs_table(pairs, name, found.control is not None, each)
            )
    for table in section["tables"]:
        write_table(table, outputs)
    wanted = listing["figures"] if "figures" in listing else figures.default_figures(runs, metric)
    wanted = wanted + [f for each in own for f in figures.of_metric(runs, each) if f not in wanted]
    runs.attrs["highlighted"] = style.highlighted(runs, metric, listing.get("highlight"))
    orders = [(runs, figure, prefix) for figure in figures.with_diagrams(wanted)]
    for drawn in filter(None, figures.draw_all(orders)):
        section["figures"].append(drawn)
        for name, content in drawn.files.items():
            outputs.write(f"figures/{name}", content)
    return section


def _note(listing: dict[str, Any], runs: pd.DataFrame) -> str:
    """Return the experiment's note, and a sentence on which space each algorithm searched."""
    languages = runs.groupby("language", sort=False)["algorithm"].unique()
    spaces = (f"{language} ({'; '.join(names)})" for language, names in languages.items())
    return f"{listing['note']} Numbers are searched by {', '.join(spaces)}.".strip()
