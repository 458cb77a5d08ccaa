"""The release file: versioned JSON with a checksum."""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from impl.kernel.accounting import Allowance, Step
from impl.models.effort import Effort
from impl.models.forms import Form, Tagged, damaged
from impl.models.synopses import synopsis_from_json
from impl.models.synthetic_rows import DrawnRows
from impl.models.weighted_rows import WeightedRows
from impl.queries.domain import Attribute, Domain
from impl.queries.kinds import OWN, PARITIES
from impl.releases.asking.query_classes import Asked
from impl.releases.contents import Contents
from impl.releases.measurements import Measurements
from impl.releases.terms import Certificate, Privacy, Promise
from impl.text import json_input
from impl.text.json_input import Exact
from spec.errors import InputError

FORMAT_VERSION = 3
"""The newest version. A file has the lowest that holds it, so that more readers open it."""
MAX_BYTES = 2**31
"""The largest release file."""

_RESTORE = "Get a fresh copy of the file that `privlearn release` wrote."


class _Cost(Form):
    epsilon: Exact
    delta: Exact


class _Privacy(_Cost):
    adjacency: Literal["replace-one", "replace-one-person"]
    seeded: bool
    draft: bool = False
    rows_per_person: int | None = None
    schema_cost: _Cost | None = None
    frequency: bool = False


class _Assumed(Form):
    learner: str
    built_in: bool
    sample_bound: int = Field(ge=1)
    constants: Literal["paper", "sharp"]


class _Accuracy(Form):
    alpha: Exact
    beta: Exact
    gamma: Exact


class _Certificate(_Accuracy):
    percentile_95: Exact
    mean: Exact
    queries: int
    negations: bool = False


class _Promise(_Accuracy):
    assumes: _Assumed | None = None

    def promise(self) -> Promise:
        return Promise(self.alpha, self.beta, self.gamma, **dict(self.assumes or {}))


class _Step(Form):
    name: str
    share: Exact
    epsilon: Exact | None = None
    rho: Exact | None = None


class _Column(Form):
    name: str
    categories: list[str] | None = None
    missing: list[str] | None = None
    bins: list[Annotated[list[float | None], Field(min_length=2, max_length=2)]] | None = None
    dated: bool = False

    def attribute(self) -> Attribute:
        levels, missing = (x if x is None else tuple(x) for x in (self.categories, self.missing))
        bins = tuple(
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in self.bins or ()
        )
        if len(bins) > len(levels or ()) or any(low > high for low, high in bins):
            raise damaged("a column's bins do not fit its categories")
        return Attribute(self.name, levels, missing, bins, self.dated)


class _Document(Form):
    format_version: int
    warning: str | None = None
    privacy: _Privacy
    plan: Literal["budgeted", "theorem"]
    certificate: _Certificate | None
    promise: _Promise | None
    method: str
    effort: Effort | None = None
    steps: list[_Step]
    rows: int | None = Field(None, ge=1)
    people: int | None = Field(None, ge=1)
    way: int | None
    query_class: dict[str, Any]
    columns: list[_Column]
    impossible: list[dict[str, list[str | int]]] = Field(default_factory=list)
    synopsis: Tagged
    measurements: Measurements | None = None
    checksum: str


def checksum(content: Mapping[str, Any]) -> str:
    """SHA-256 of all keys but `checksum`, whatever the file's layout.

    It shows damage and careless edits. It is no signature: anyone can compute it again.
    """
    covered = {key: value for key, value in content.items() if key != "checksum"}
    canonical = json.dumps(covered, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return f"sha256:{hashlib.sha256(canonical.encode()).hexdigest()}"


def _version(release: Contents) -> int:
    """The lowest version that can say all of the release."""
    privacy = release.privacy
    if privacy.frequency or (release.promise and release.promise.learner is not None):
        return 3
    is_described = any(a.bins or a.missing is not None for a in release.domain.attributes)
    if is_described or release.measurements:
        return 3
    kind = release.asked.kind
    if kind == OWN or (kind == PARITIES and isinstance(release.synopsis, WeightedRows)):
        return 3
    is_new = privacy.draft or privacy.rows_per_person or privacy.schema_cost
    is_narrowed = release.domain.impossible or release.marginals
    negations = release.certificate is not None and release.certificate.negations
    is_drawn = isinstance(release.synopsis, DrawnRows)
    return 2 if is_new or is_narrowed or negations or is_drawn or release.effort else 1


def encode(release: Contents) -> str:
    """The file's text, a key to a line, with what people read ahead of the synopsis."""
    promise, impossible = release.promise, list(map(dict, release.domain.impossible))
    content = {
        "format_version": _version(release),
        **({"warning": release.warning} if release.warning else {}),
        "privacy": release.privacy.to_json(),
        "plan": release.plan,
        "certificate": None if release.certificate is None else release.certificate.to_json(),
        "promise": None if promise is None else promise.to_json(),
        "method": release.method,
        **({"effort": release.effort.model_dump()} if release.effort else {}),
        "steps": [
            {
                "name": step.name,
                "share": str(step.share),
                "epsilon" if step.allowance.is_pure else "rho": str(step.allowance.amount),
            }
            for step in release.steps
        ],
        "people" if release.privacy.rows_per_person else "rows": int(release.rows),
        "way": None if release.way is None else int(release.way),
        "query_class": dict(release.query_class),
        "columns": list(map(_column, release.domain.attributes)),
        **({"impossible": impossible} if impossible else {}),
        "synopsis": {"kind": release.synopsis.kind, "data": release.synopsis.to_json()},
        **({"measurements": release.measurements.to_json()} if release.measurements else {}),
    }
    lines = {key: json.dumps(value, separators=(",", ":")) for key, value in content.items()}
    # The sum is of what a reader will parse: integer keys, for one, come back as text.
    lines["checksum"] = json.dumps(checksum({k: json.loads(line) for k, line in lines.items()}))
    return "{\n" + ",\n".join(f' "{key}": {line}' for key, line in lines.items()) + "\n}\n"


def _column(attribute: Attribute) -> dict[str, Any]:
    listed = {} if attribute.levels is None else {"categories": attribute.levels}
    missing = {} if attribute.missing is None else {"missing": attribute.missing}
    bins = [[edge if math.isfinite(edge) else None for edge in own] for own in attribute.bins]
    binned = {"bins": bins, "dated": attribute.dated} if bins else {}
    return {"name": attribute.name, **listed, **missing, **binned}


def decode(text: str | bytes, name: str) -> dict[str, Any]:
    """The fields of the `Release` that `text` holds."""
    try:
        content = json_input.parse(text)
    except ValueError as error:
        raise InputError(
            f"{name} is cut off, damaged or not a release file: {error}. {_RESTORE}"
        ) from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{name} is not a release file: it has no format_version. {_RESTORE}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, which is newer than this privlearn reads "
            f"(up to {FORMAT_VERSION}). Upgrade privlearn."
        )
    if content.get("checksum") != checksum(content):
        raise InputError(
            f"{name} does not match its checksum, so it was edited or damaged, and what it says "
            f"of privacy and accuracy cannot be trusted. {_RESTORE}"
        )
    try:
        return _fields(_Document.read(content))
    except InputError as error:
        raise InputError(f"{name} is not a valid release. {error}") from None


def _fields(file: _Document) -> dict[str, Any]:
    stated = (file.certificate is not None, file.promise is not None)
    if stated != (file.plan == "budgeted", file.plan == "theorem"):
        raise damaged("a budgeted plan has only a certificate, and a theorem plan only a promise")
    said, cost = file.privacy, file.privacy.schema_cost
    privacy = Privacy(
        *(said.epsilon, said.delta, said.seeded, said.draft, said.rows_per_person),
        None if cost is None else (cost.epsilon, cost.delta),
        said.frequency,
    )
    size, other = (file.people, file.rows) if said.rows_per_person else (file.rows, file.people)
    if privacy.adjacency != said.adjacency or size is None or other is not None:
        raise damaged("it should count either `rows` or `people`, as its adjacency says")
    domain = Domain(
        tuple(column.attribute() for column in file.columns),
        file.impossible,
        draft=privacy.draft,
        cost=privacy.schema_cost,
        of_people=cost is not None and said.rows_per_person is not None,
    )
    if file.measurements:
        file.measurements.require_fit(domain)
    queries = Asked.from_json(file.query_class, domain, file.way).queries
    return {
        "domain": domain,
        "way": file.way,
        "rows": size,
        "privacy": privacy,
        "method": file.method,
        "effort": file.effort,
        "measurements": file.measurements,
        "steps": tuple(Step(s.name, s.share, Allowance(s.epsilon, s.rho)) for s in file.steps),
        "certificate": file.certificate and Certificate(**dict(file.certificate)),
        "promise": file.promise and file.promise.promise(),
        "query_class": file.query_class,
        "synopsis": synopsis_from_json(file.synopsis.kind, file.synopsis.data, queries, domain),
    }
