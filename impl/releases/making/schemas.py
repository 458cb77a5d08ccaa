"""Find a schema privately."""

from typing import Any

from impl.drafting.private import VALUES, rules_from
from impl.drafting.profiles import require_mark
from impl.intake.census import take_census
from impl.kernel.partition_selection import Finder
from impl.releases.making.ledger import charge
from impl.releases.making.run_settings import Spending
from impl.releases.output import StrPath
from impl.releases.summaries import budget
from impl.releases.terms import Privacy
from spec.errors import InputError
from spec.exact import Number


def schema(
    table: Any,
    *,
    epsilon: Number,
    delta: Number,
    ledger: StrPath | None = None,
    seed: int | None = None,
    decimal_mark: str | None = None,
    **how: Any,
) -> dict[str, Any]:
    """An (epsilon, delta)-private schema. `how` has `read_table`'s options, but `stream`.

    The run is charged to the file `ledger`. A `seed` is for tests, and marks the schema as a draft.
    """
    spending = Spending.of(epsilon, delta, "1/2", seed)
    epsilon, delta, person = spending.ledger.epsilon, spending.ledger.delta, how.get("person")
    if not delta:
        raise InputError(
            "With delta = 0 no category can be found, since any might be one person's. Give a "
            "--delta such as 1e-9."
        )
    require_mark(decimal_mark)
    census, footing = take_census(table, **how)
    used = delta if ledger is None else delta / 2
    finder = Finder.open(census, footing, epsilon, used, spending.noise)
    unit = "rows" if person is None else "people"
    if not 0 < delta * finder.size < 1:
        raise InputError(
            f"The table has {finder.size:,} {unit}. It needs some, and a delta far below 1/{unit}, "
            "or rare values would be published. Give a delta such as 1e-9."
        )
    least = -(-finder.threshold(VALUES) // finder.units)
    if least > finder.size:
        raise InputError(
            f"At this budget a value is listed only if about {least:,} {unit} have it, and the "
            f"table has {finder.size:,}. Nothing was spent. Write the schema from a codebook, or "
            "give a larger epsilon or a table with fewer columns."
        )
    if ledger is not None:
        privacy = Privacy(epsilon, delta, seed is not None, rows_per_person=footing.rows_per_person)
        charge(ledger, "schema", privacy)
    columns = rules_from(finder, census.decimal_commas, decimal_mark)
    is_newest = any("bins" in rule and "categories" in rule for rule in columns.values())
    comment = (
        f"Found privately for {budget(epsilon, delta)}, which a release adds to its own cost. A "
        f"value is listed if about {least:,} {unit} or "
        "more have it. You may edit this from public knowledge, but not from a look at the rows."
    )
    whose = {} if person is None else {"person": person}
    return {
        "format_version": 3 if is_newest else 2,
        **({} if seed is None else {"draft": True}),
        "comment": comment if seed is None else "NOT PRIVATE: the noise came from a seed.",
        "privacy": {"epsilon": str(epsilon), "delta": str(delta), **whose},
        "columns": columns,
    }
