"""Outcomes as Markdown for people, and as TSV for programs."""

import math
from collections.abc import Mapping
from pathlib import Path

from suite.bench import Outcome, Table
from treevidence.formats.atomic import atomic_path

_UNITS = {"h": 3600, "s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


def section(outcome: Outcome) -> str:
    if outcome.failure:
        return f"FAILED: {outcome.failure}"
    one = {"": outcome}
    shared = [
        Table(table.name, table.header[1:], [row[1:] for row in table.rows])
        for table in (_speeds(one), _targets(one))
    ]
    tables = [_markdown(table) for table in (shared[0], *outcome.tables, shared[1]) if table.rows]
    return "\n\n".join([*tables, *outcome.notes])


def summary(outcomes: Mapping[str, Outcome]) -> str:
    tables = [_markdown(table) for table in (_speeds(outcomes), _targets(outcomes)) if table.rows]
    failures = [f"FAILED: {name}" for name, outcome in outcomes.items() if outcome.failure]
    return "\n\n".join([*tables, *failures])


def write_tables(outcomes: Mapping[str, Outcome], folder: Path) -> None:
    details = [table for outcome in outcomes.values() for table in outcome.tables]
    for table in (_speeds(outcomes), _targets(outcomes), *details):
        lines = ["\t".join(map(_plain, row)) + "\n" for row in (table.header, *table.rows)]
        with atomic_path(folder / f"{table.name}.tsv") as temporary:
            temporary.write_text("".join(lines), "utf-8")


def rounded(value: float) -> str:
    """Three significant digits, without an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    value = float(f"{value:.3g}")
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def _speeds(outcomes: Mapping[str, Outcome]) -> Table:
    rows = [(name, *row, row.ratio) for name, each in outcomes.items() for row in each.comparisons]
    return Table("speed", ("task", "dataset", "peer", "peer_seconds", "our_seconds", "ratio"), rows)


def _targets(outcomes: Mapping[str, Outcome]) -> Table:
    rows = [
        (name, target.what, target.measured, target.bound, target.verdict)
        for name, outcome in outcomes.items()
        for target in outcome.targets
    ]
    return Table("targets", ("task", "figure", "measured", "target", "verdict"), rows)


def _markdown(table: Table) -> str:
    header = [name.replace("seconds", "time").replace("_", " ") for name in table.header]
    rows = [list(map(_readable, table.header, row)) for row in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _readable(column: str, value: object) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if not column.endswith("seconds"):
        return rounded(value)
    unit = next((unit for unit, size in _UNITS.items() if value >= size), "ns")
    return f"{rounded(value / _UNITS[unit])} {unit}"


def _plain(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    return str(value)
