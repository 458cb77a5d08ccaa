"""An audit's result as a self-contained HTML page."""

from privlearn.reports import templates
from proofs_as_tests.audit import AuditResult
from proofs_as_tests.targets.plain import printable


def script_text(result: AuditResult) -> str:
    """The stand-alone script, if there is one, safe for a terminal and for XML."""
    lines = result.script.expandtabs().split("\n")
    return "\n".join(map(printable, lines))


def audit_page(result: AuditResult) -> str:
    """Everything is escaped, and there is no script to run and nothing to fetch."""
    environment = templates.environment()
    environment.filters["printable"] = printable
    return environment.get_template("audit.html").render(result=result, headline=result.headline)
