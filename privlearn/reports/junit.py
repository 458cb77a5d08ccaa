"""Reports as JUnit XML. A run with no verdict has an error, so that no CI shows it as passed."""

from xml.etree import ElementTree

from privlearn.reports.audit_files import script_text
from proofs_as_tests.audit import AuditResult, TableAuditResult
from proofs_as_tests.runner import Outcome, Report, sentences
from proofs_as_tests.runner.results import EXIT_STATUS
from proofs_as_tests.targets.plain import printable

_TAGS = {Outcome.VIOLATED: "failure", Outcome.ERROR: "error", Outcome.UNSUPPORTED: "skipped"}


def junit_xml(report: Report) -> str:
    """A test case for each check."""
    suite = ElementTree.Element(
        "testsuite", name=f"privlearn verify {report.target.name}", time=str(report.header.seconds)
    )
    properties = ElementTree.SubElement(suite, "properties")
    overview = {label: "\n".join(texts) for label, texts in sentences.overview(report).items()}
    for name, value in (overview | sentences.facts(report)).items():
        ElementTree.SubElement(properties, "property", name=name, value=value)
    for result in sentences.applicable(report):
        case = ElementTree.SubElement(
            suite, "testcase", classname=result.statement, name=result.id, time=str(result.seconds)
        )
        if result.outcome in _TAGS:
            note = ElementTree.SubElement(case, _TAGS[result.outcome])
            note.set("message", result.reason or result.title)
            note.text = "\n".join(f"{k}: {text}" for k, text in sentences.details(result).items())
    if EXIT_STATUS[report.verdict] == 2 and not report.counts[Outcome.ERROR]:
        case = ElementTree.SubElement(suite, "testcase", classname="run", name="verdict")
        ElementTree.SubElement(case, "error", message=sentences.headline(report))
    return _document(suite)


def audit_junit(result: AuditResult | TableAuditResult, target: str) -> str:
    """One test case."""
    tag = {"violated": "failure", "inconclusive": "error"}.get(result.verdict)
    suite = ElementTree.Element("testsuite", name="privlearn audit")
    case = ElementTree.SubElement(suite, "testcase", classname="audit", name=printable(target))
    note = ElementTree.SubElement(case, tag or "system-out")
    note.text = f"{result}\n\n{script_text(result)}".rstrip()
    if tag:
        note.set("message", str(result).partition("\n")[0])
    return _document(suite)


def _document(suite: ElementTree.Element) -> str:
    totals = {
        "tests": "testcase",
        "failures": "*/failure",
        "errors": "*/error",
        "skipped": "*/skipped",
    }
    for name, path in totals.items():
        suite.set(name, str(len(suite.findall(path))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
