"""A result in words and tables, for the terminal, notebooks and the report."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from missions._table import Table

if TYPE_CHECKING:
    from missions._result import Result

MOST_OPTIMA_SHOWN = 8


def headline(result: Result) -> str:
    """The objective and the verdict."""
    verdict = "verified" if result.verified else "NOT verified"
    return f"{result.objective_name} {result.objective:.7g} {result.unit}, {verdict}"


def verification_table(result: Result) -> Table:
    """Each check beside its limit."""
    rows = [
        (
            one.name,
            one.value,
            one.unit,
            one.limit,
            one.limit and ("met" if one.passed else "FAILED"),
        )
        for one in result.verification
    ]
    return Table("Verification", ("check", "value", "unit", "limit", ""), rows, ".5g")


def optima_table(result: Result) -> Table:
    """The best of the other optima."""
    optima = result.other_optima[:MOST_OPTIMA_SHOWN]
    names = list(
        {name: 0 for one in optima for name, x in one.items() if not isinstance(x, list | dict)}
    )
    objective = f"{result.objective_name} ({result.unit})"
    header = [objective if name == "objective" else name for name in names]
    return Table("Other optima", header, [[one.get(name) for name in names] for one in optima])


def figures_table(result: Result) -> Table:
    """The named figures."""
    return Table("Figures", ("figure", "value"), list(result.figures.items()))


def as_text(result: Result) -> str:
    """What ``print(result)`` shows."""
    blocks = [
        *(result.tables or [figures_table(result)]),
        *(textwrap.fill(note, 100) for note in result.notes),
        verification_table(result),
        optima_table(result),
    ]
    shown = [str(block) for block in blocks if not isinstance(block, Table) or block.rows]
    effort = f"seed {result.seed}, {result.seconds:.1f} s"
    return "\n\n".join([*shown, f"{result.name}: {headline(result)} ({effort})"])
