"""The verdict on a record, whether a Watch or a file holds it."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cgref.support.layout import plural
from cgref.support.output import require_figure
from cgref.validation.checks.findings import Finding, Validation, verdict_of
from cgref.validation.watching import convergence, doubts, map_findings, scope
from cgref.validation.watching.extent import Extent, Limit, extent_of
from cgref.validation.watching.line_findings import line_findings
from cgref.validation.watching.record import Record, first_step
from cgref.validation.watching.record_files import Paths, joined, read_ranks
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import USUAL, Precision, Rounding, precision_named, quotient

Plot = str | os.PathLike[str] | None


@dataclass
class Evidence:
    """What was found in a run."""

    faults: list[Finding] = field(default_factory=list)  # each rules out a pass
    traps: list[Finding] = field(default_factory=list)  # warnings about a correct CG
    doubt: str | None = None  # any other reason why it cannot pass
    kappa: float | None = None


def validate_record(sources: Paths, arithmetic: str | None, strict: bool, plot: Plot) -> Validation:
    """The validation of the record in some files, one for each rank."""
    declared, files = precision_named(arithmetic), read_ranks(sources)
    counts = {len(file.rows) for file in files}
    uneven = None
    if len(counts) > 1 and any(f.is_closed and len(f.rows) < max(counts) for f in files):
        message = (
            f"One rank ended after {plural(min(counts), 'step')}, while another took "
            f"{max(counts):,}. The stopping test must use a sum over all ranks."
        )
        uneven = Finding("ranks-disagree", "error", message, step=min(counts))
    return judge(joined(files), declared, strict, plot, uneven)


def judge(
    record: Record,
    declared: Precision | None,
    strict: bool,
    plot: Plot,
    uneven: Finding | None = None,
) -> Validation:
    """The validation of a run. `uneven` is the finding, if any, that its ranks ended apart."""
    if plot is not None:
        require_figure(Path(plot))
    with np.errstate(all="ignore"):
        extent = extent_of(record, declared) if record.steps else Extent(None)
        evidence = _evidence(record, extent)
        if uneven and all(fault.code != uneven.code for fault in evidence.faults):
            evidence.faults.append(uneven)
        result = _validation(record, declared, extent, evidence, strict)
        if plot is not None:
            from cgref.validation.watching.plots import save_defects

            save_defects(record, extent.relations, result, Path(plot))
    return result


def _evidence(record: Record, extent: Extent) -> Evidence:
    relations = extent.relations
    evidence = Evidence() if relations is None else _of_relations(relations)
    if extent.limit is Limit.NOT_A_NUMBER and not evidence.faults:
        evidence.faults.append(_not_a_number(record, extent.step))
    elif extent.limit in (Limit.OVERFLOW, Limit.NEW_SOLVE, Limit.DRIFT):
        evidence.doubt = evidence.doubt or scope.beyond(extent)
    elif extent.limit is Limit.UNDERFLOW and not _has_converged(record, extent):
        evidence.doubt = evidence.doubt or scope.early_underflow(extent)
    elif not (evidence.faults or evidence.doubt or _is_enough(record, extent)):
        evidence.doubt = scope.too_little(record, extent)
    k = first_step(~np.isfinite(record.norm("r")))
    if k is not None and not (evidence.faults or evidence.doubt):
        message = (
            f"At step {k}, r is not finite: the loop went on after r had become round-off. Stop "
            "when r is small."
        )
        evidence.traps.append(Finding("early-convergence", "warning", message, step=k))
    return evidence


def _has_converged(record: Record, extent: Extent) -> bool:
    """Whether r has lost half its digits by the last step that is judged, or the next."""
    if extent.relations is None:
        return False
    lengths = record.norm("r")[: extent.relations.record.steps + 1]
    return bool(np.nanmin(lengths) <= np.sqrt(extent.relations.rounding.unit[-1]) * lengths[0])


def _is_enough(record: Record, extent: Extent) -> bool:
    """Whether α and β could be told from 0; or α could, and left no need for β."""
    if (relations := extent.relations) is None or not relations.operator.is_applied[:-1].all():
        return False
    if not (len(alpha := relations.alpha_allowances) and np.median(alpha) < 1):
        return False
    beta = relations.beta.check
    shows_beta = np.any(beta.holds & (beta.defect[USUAL] + beta.allowed[USUAL] < 1))
    return bool(shows_beta) or _has_converged(record, extent)


def _not_a_number(record: Record, k: int) -> Finding:
    causes = {
        "r": "Check b and the first x" if k == 0 else "Check alpha and the update of r",
        "z": "It comes from the preconditioner",
        "p": "Check beta and the update of p",
        "q": "It comes from A",
        "x": "Check the first x and the update of x",
    }
    name = next(name for name in causes if np.isnan(record.norm(name)[k]))
    message = f"At step {k}, {'Ap' if name == 'q' else name} holds NaN. {causes[name]}."
    return Finding("not-finite", "error", message, step=k)


def _of_relations(relations: Relations) -> Evidence:
    if doubt := doubts.misreading(relations):
        return Evidence(doubt=f"any line or map: {doubt}")
    lines = line_findings(relations, doubts.fitting_steps(relations))
    if any(finding.code == "ranks-disagree" for finding in lines):
        return Evidence(lines)  # the ranks' vectors are then not those of one run
    evidence = Evidence(lines)
    if not lines and (doubt := doubts.unfitting(relations)):
        evidence.doubt = f"the recurrence: {doubt}"
    is_cg = not (lines or evidence.doubt)

    A, M = relations.operator, relations.preconditioner
    of_maps = [map_findings.unsymmetric(A, map_findings.OPERATOR, relations)]
    if not relations.is_flexible:
        of_maps.append(map_findings.unsymmetric(M, map_findings.PRECONDITIONER, relations))
    for seen, words in ((A, map_findings.OPERATOR), (M, map_findings.PRECONDITIONER)):
        if finding := map_findings.indefinite(seen, words):
            (evidence.traps if map_findings.is_negative_definite(seen) else of_maps).append(finding)
    faults = [finding for finding in of_maps if finding]

    if is_cg and not any(fault.severity == "error" for fault in faults):
        kappa = convergence.condition_estimate(relations)
        if singular := convergence.out_of_range(kappa, relations):
            faults = [singular]  # which explains any doubt about A
        if not faults and not (relations.is_flexible and M.symmetry.is_off.any()):
            evidence.kappa = kappa
    evidence.faults += faults
    if not evidence.faults and (start := convergence.wrong_start(relations)):
        evidence.faults.append(start)
    if is_cg and not evidence.faults and (left := convergence.residual_left(relations)):
        evidence.traps.append(left)
    return evidence


def _validation(
    record: Record, declared: Precision | None, extent: Extent, evidence: Evidence, strict: bool
) -> Validation:
    faults = sorted(evidence.faults, key=lambda fault: (fault.severity, fault.step))
    findings = (*faults, *evidence.traps)
    is_right = not (faults or evidence.doubt)
    precision = Rounding(record, declared).precision if record.steps else declared
    result = Validation(
        verdict_of(findings, is_right, strict),
        findings,
        scope.reading(record, precision, extent.relations),
        precision.name if precision else "unknown",
        problems=1,
        iterates=0,
        worst=0.0,
        not_tested=tuple(filter(None, [evidence.doubt, *scope.untested(record, extent, is_right)])),
        followed=0,
        summary="",
    )
    if (relations := extent.relations) is None:
        return result
    followed = relations.record.steps - 1
    right = min((fault.step - 1 for fault in faults if fault.step is not None), default=followed)
    worst = _worst(relations, right)
    summary = ""
    if is_right:
        summary = (
            f"Nothing is wrong up to step {followed:,}: every line is CG's to within rounding, and "
            f"uses at most {worst:.2g} of its allowance. "
            + convergence.difficulty(evidence.kappa, relations)
        )
    return replace(
        result,
        iterates=0 if evidence.doubt else max(right, 0),
        worst=worst,
        followed=followed,
        condition_estimate=evidence.kappa,
        summary=summary,
    )


def _worst(relations: Relations, last: int) -> float:
    """The largest part of its allowance that a relation which holds has used, up to a step."""
    steps = np.arange(relations.record.steps) <= last
    used = [
        quotient(check.defect[USUAL], check.allowed[USUAL])[check.holds & steps].max(initial=0)
        for check in relations.checks.values()
    ]
    return float(max(used, default=0))
