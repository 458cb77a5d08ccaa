"""Reports as JUnit XML. A run with no verdict has an error, so that no CI shows it as passed."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

from proofs_as_tests.runner import Outcome, Report, sentences
from proofs_as_tests.targets.plain import escaped

_TAGS = {
    Outcome.VIOLATED: "failure",
    Outcome.ERROR: "error",
    Outcome.INCONCLUSIVE: "error",
    Outcome.UNSUPPORTED: "skipped",
}
_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


class _Case(NamedTuple):
    group: str
    name: str
    outcome: Outcome
    message: str
    text: str = ""
    seconds: float = 0.0


def junit_xml(report: Report) -> str:
    """A test case for each check."""
    cases = []
    for r in sentences.applicable(report):
        details = sentences.details(r) if r.outcome in _TAGS else {}
        text = "\n".join(f"{label}: {line}" for label, line in details.items())
        cases.append(_Case(r.statement, r.id, r.outcome, r.reason or r.title, text, r.seconds))
    if report.verdict in (Outcome.ERROR, Outcome.INCONCLUSIVE) and not report.counts[Outcome.ERROR]:
        cases.append(_Case("run", "verdict", report.verdict, sentences.headline(report)))
    overview = {label: "\n".join(texts) for label, texts in sentences.overview(report).items()}
    name, properties = f"verify {report.target.name}", overview | sentences.facts(report)
    return _document(name, cases, properties, time=str(report.header.seconds))


def audit_junit(result: Any, target: str) -> str:
    """One test case, with the text of an audit's result and any script."""
    text = f"{result}\n\n{getattr(result, 'script', '') or ''}".rstrip().expandtabs()
    case = _Case("audit", target, Outcome(result.verdict), text.partition("\n")[0], text)
    return _document("audit", [case], {})


def _document(name: str, cases: list[_Case], properties: Mapping[str, str], **more: str) -> str:
    root = ElementTree.Element("testsuites")
    suite = _add(root, "testsuite", name=f"privlearn {name}", **more)
    listed = _add(suite, "properties")
    for label, value in properties.items():
        _add(listed, "property", name=label, value=value)
    for case in cases:
        test = _add(suite, "testcase", classname=case.group, name=case.name, time=str(case.seconds))
        if case.outcome in _TAGS:
            _add(test, _TAGS[case.outcome], message=case.message).text = _safe(case.text)
        elif case.text:
            _add(test, "system-out").text = _safe(case.text)
    suite.set("tests", str(len(cases)))
    for total, tag in _COUNTED.items():
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add(parent: ElementTree.Element, tag: str, **attributes: str) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {k: _safe(text) for k, text in attributes.items()})


def _safe(text: str) -> str:
    """XML has no way to write most control characters."""
    return "\n".join(map(escaped, text.split("\n")))
