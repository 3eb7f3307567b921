"""A validation as text."""

from cgref.support.layout import paragraph, plural, sections
from cgref.validation.checks.findings import Finding, Validation
from cgref.validation.yardstick.envelope import ALLOWED


def _finding(finding: Finding) -> str:
    text = f"{finding.severity}: {finding.code}\n{paragraph(finding.message, '  ')}"
    use = (
        "To see it without cgref"
        if finding.severity == "error"
        else "Fill in this, and validate it instead"
    )
    return f"{text}\n\n{use}:\n\n{finding.snippet}" if finding.snippet else text


def _followed(step: int) -> str:
    return f"On your own problem the run was followed to step {step:,}."


def validation_text(result: Validation) -> str:
    """How the solver was read, what was found, what was not tested, and the verdict."""
    agreement = (
        f"{plural(result.iterates, 'step')} on {plural(result.problems, 'problem')} agree with "
        f"exact CG, to within {result.worst:.2g} envelopes of {result.arithmetic} round-off "
        f"({ALLOWED} are allowed)."
    )
    counts = [
        plural(count, severity)
        for severity in ("error", "warning")
        if (count := sum(finding.severity == severity for finding in result.findings))
    ]
    is_wrong = any(finding.severity == "error" for finding in result.findings)
    evidence = []
    if result.summary is not None:
        evidence.append(result.summary)
    elif not is_wrong:
        evidence.append(agreement if result.iterates else "")
        evidence.append(_followed(result.followed) if result.followed else "")
    untested = (paragraph(item, "  - ").replace("\n  - ", "\n    ") for item in result.not_tested)
    return sections(
        [
            paragraph(result.reading),
            *map(paragraph, evidence),
            paragraph(f"It stops when {result.stopping}.") if result.stopping else "",
            *map(_finding, result.findings),
            "\n".join(["Not tested:", *untested]) if result.not_tested else "",
            f"Verdict: {result.verdict}" + (f" ({', '.join(counts)})" if counts else ""),
        ]
    )
