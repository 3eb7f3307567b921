"""What a validation reports."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cgref.support.layout import plural
from cgref.support.notebook import html_table
from cgref.validation.checks.comparison import Comparison
from cgref.validation.checks.diagnosis import coefficients, diagnose
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.envelope import ALLOWED

_SHOWN = 4


@dataclass(frozen=True)
class Finding:
    """An `error` says that the iterates are not CG's. A `warning` is a trap in a correct CG."""

    code: str
    severity: str
    message: str
    snippet: str | None = None  # to paste, to see it without cgref
    step: int | None = None  # where it first shows


@dataclass(frozen=True)
class Validation:
    """The verdict, `pass`, `fail` or `inconclusive`, with all that it rests on. True on a pass."""

    verdict: str
    findings: tuple[Finding, ...]
    reading: str
    arithmetic: str
    problems: int
    iterates: int  # that were compared and found right
    worst: float  # the most envelopes among those
    not_tested: tuple[str, ...]
    followed: int | None = None  # the last step checked on the user's own problem or log
    stopping: str | None = None  # the solver's stopping test, in words
    condition_estimate: float | None = None  # of M⁻¹Q, from a watched run's own α and β
    summary: str | None = None  # what a watched run shows if nothing is wrong; None for the rest

    def __str__(self) -> str:
        """The report of a watched run. Any other validation shows its fields."""
        from cgref.validation.report import validation_text  # which imports this module

        return repr(self) if self.summary is None else validation_text(self)

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    def _repr_html_(self) -> str:
        rows = [(found.severity, found.code, found.message) for found in self.findings]
        notes = [
            f"Read as: {self.reading}",
            f"{plural(self.iterates, 'iterate')} found right on "
            f"{plural(self.problems, 'problem')}, in {self.arithmetic}.",
            *filter(None, [self.summary]),
            *(f"Not tested: {gap}" for gap in self.not_tested),
        ]
        return html_table(f"Verdict: {self.verdict}", ("Severity", "Code", "Finding"), rows, notes)


def verdict_of(findings: Iterable[Finding], seen_enough: bool, strict: bool) -> str:
    """An error fails, and so does a warning if `strict`. Too little seen is never a pass."""
    if any(strict or finding.severity == "error" for finding in findings):
        return "fail"
    return "pass" if seen_enough else "inconclusive"


def vector_text(x: Array, digits: int = 6) -> str:
    """The first few entries."""
    kind = complex if np.iscomplexobj(x) else float
    shown = [format(kind(entry), f".{digits}g") for entry in x[:_SHOWN]]
    return f"({', '.join(shown + ['...'] * (len(x) > _SHOWN))})"


def deviation(
    failures: list[Comparison], bits: int, snippet: str | None, reached: int = 0
) -> Finding:
    """The error for runs that are not CG, shown on the first and smallest of them."""
    if not (departed := [run for run in failures if run.departure]):
        return _misstep(failures[0], snippet)
    snippet = snippet if departed[0] is failures[0] else None
    failures, first, k = departed, departed[0], departed[0].departure or 0
    case, envelope, x = first.case, first.envelope, first.observed[k]
    code, cause = diagnose(failures, bits, reached)
    distance = envelope.distance(k, x)
    if np.isfinite(distance):
        digits = int(np.clip(4 - np.log10(distance), 6, 17))
        off = f"{envelope.envelopes(k, x):.2g} envelopes out, where {ALLOWED} are allowed"
    else:
        digits, off = 6, "not finite"
        code = "not-finite" if code == "wrong-iterate" else code
    expected, observed = (vector_text(case.unstacked(v), digits) for v in (envelope.exact[k], x))
    message = (
        f"Diagnosis: {cause}. On '{case.name}' (n = {case.n}) the first wrong iterate is x_{k}: "
        f"expected {expected}, observed {observed}, which is {off}."
    )
    if found := coefficients(first):
        message += (
            f" That step has alpha = {found.alpha:.{digits}g} for {found.right_alpha:.{digits}g}"
        )
        if found.beta is not None:
            beta = 0 if abs(found.beta_error + 1) < 1e-4 else found.beta
            message += f" and beta = {beta:.{digits}g} for {found.right_beta:.{digits}g}"
        message += "."
    return Finding(code, "error", message, snippet and f"{snippet}\n# expected {expected}", k)


def _misstep(run: Comparison, snippet: str | None) -> Finding:
    step = run.following.misstep
    assert step is not None
    where = f"On '{run.case.name}' (n = {run.case.n}) the step to x_{step.k}"
    if not np.all(np.isfinite(run.observed[step.k])):
        return Finding("not-finite", "error", f"{where} is not finite.", snippet, step.k)
    if step.rises:
        message = f"{where} makes the Q-norm error rise, long before round-off; CG's never rises."
        return Finding("error-grows", "error", message, snippet, step.k)
    restarted = abs(step.momentum) < 0.02
    code, cause = (
        ("restarts", "beta is 0: it restarts")
        if restarted
        else ("wrong-iterate", "no known cause fits")
    )
    message = (
        f"Diagnosis: {cause}. {where} is not the CG step from the two iterates before it: it is "
        f"off by {step.defect:.2g} of its length, where round-off explains {step.allowed:.2g}."
    )
    return Finding(code, "error", message, snippet, step.k)


def poor_accuracy(case: Case, steps: int, error: float, expected: float) -> Finding:
    """The warning for an error that falls too slowly. A restart after n steps is still CG."""
    return Finding(
        "poor-accuracy",
        "warning",
        f"On '{case.name}' (n = {case.n}) its error is {error:.1e} after {steps} steps, where "
        f"every correct CG tried reaches {expected:.1e} sooner. Does it restart?",
    )
