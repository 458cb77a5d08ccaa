"""Events as JSON. Reading one runs no code of the file's: a name must be that of a statistic."""

from typing import Any

from proofs_as_tests.audit.outputs import features as f
from proofs_as_tests.audit.outputs.batches import ABSENT
from proofs_as_tests.audit.outputs.features import ENTRIES, READERS, STATISTICS, Feature, frozen


def from_json(data: Any) -> Feature:
    """The event of a report. Raises `LookupError`, `TypeError` or `ValueError` if it is none."""
    if "conditions" in data:
        conditions = [_from_version_1(condition) for condition in data["conditions"]]
        return f.all_of(*conditions) if conditions else f.negation(f.holds(f.entry(0), ""))
    if data["name"] not in (*READERS, *STATISTICS):
        raise ValueError(f"there is no statistic {data['name']!r}")
    given = (from_json(x) if isinstance(x, dict) else frozen(x) for x in data["arguments"])
    return Feature(data["name"], tuple(given))


def _from_version_1(old: dict[str, Any]) -> Feature:
    def rest(feature: Feature) -> Feature:
        return f.without(feature, old["excluded"]) if old["excluded"] else feature

    def compared(feature: Feature) -> Feature:
        relation, value = old["relation"], old["value"]
        if relation in (">", "<="):
            return (f.above if relation == ">" else f.at_most)(feature, float(value))
        return f.holds(feature, value) if relation == "is" else f.negation(f.holds(feature, value))

    inner = _from_version_1(old["of"]) if "of" in old else ENTRIES
    match old["kind"]:
        case "entry":
            return rest(f.entry(old["column"]))
        case "summary":
            return f.summary(rest(inner), old["statistic"])
        case "tally" if old["value"] != ABSENT:
            return f.tally(compared(inner))
        case "condition":
            return compared(inner)
        case "projection":
            return f.projection(inner, old["weights"])
        case "digits" if old["part"] == "remainder":
            return f.remainder(inner, 120)
        case "digits":
            return (f.lowest_bit if old["part"] == "lowest bit" else f.last_bits)(inner)
        case "clipped":
            return f.clipped(inner, old["low"], old["high"], old["otherwise"])
        case "weighted":
            weights, terms = zip(*old["terms"], strict=True)
            return f.weighted(weights, *map(_from_version_1, terms))
        case "binned":
            numbers = _from_version_1(old["entry"])
            return f.binned(f.entry(old["entry"]["column"]), numbers, old["cuts"])
        case "cell":
            return f.cell_of(
                f.stack(*map(_from_version_1, old["parts"])) if old["parts"] else inner
            )
        case "lookup":
            return f.lookup(_from_version_1(old["cell"]), old["cells"], old["scores"])
    raise ValueError(f"there is no kind of feature {old['kind']!r}")
