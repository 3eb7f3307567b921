"""`cgref prove`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from cgref.cli import options as o
from cgref.cli.endings import FAILED, INCONCLUSIVE
from cgref.cli.terminal import emit
from cgref.support.errors import InputError


def prove(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Theorems; all by default.")
    ] = None,
    variant: Annotated[
        str | None, o.option("variant", "FILE.py", "Prove or refute a variant of your own instead.")
    ] = None,
    show: Annotated[bool, o.flag("show", "Write the proofs out.")] = False,
    full: Annotated[bool, o.flag("full", "Write them out in full, citing no theorem.")] = False,
    smt: Annotated[bool, o.flag("smt", "Have z3 confirm every inference too.")] = False,
    export_smt: Annotated[
        Path | None,
        o.option(
            "export-smt",
            "FILE",
            "Write the inferences as SMT-LIB.",
            callback=o.writable,
            parser=o.destination,
        ),
    ] = None,
    misprints: Annotated[bool, o.flag("misprints", "Refute the known misprints instead.")] = False,
    format: Annotated[str, o.format_option("text", "json", "markdown", "latex")] = "text",
    output: o.Output = None,
) -> None:
    """Check the proofs about the code, for every dimension.

    Example: cgref prove conjugacy --show
    """
    from cgproofs import judging, report
    from cgproofs import smt as smt_lib
    from cgproofs.writing import judgements, verdicts

    show = show or full
    if misprints and (
        names or variant or show or smt or export_smt or format not in ("text", "json")
    ):
        raise InputError("--misprints stands alone, as text or json; leave out the rest")
    if show and format == "json":
        raise InputError("--show writes text, markdown or latex; choose one of those")
    if variant is not None and (names or not variant.endswith(".py")):
        raise InputError(
            "--variant takes one FILE.py and no theorem; for the built-in variants, "
            "run cgref prove variants-agree"
        )
    with redirect_stdout(sys.stderr):  # what a variant prints is no part of the result
        judgement = None if variant is None else judging.judge(variant, smt)
    if misprints:
        text, passed = verdicts.misprints(format)
    else:
        result = judgement.report if judgement else report.check(names or [], smt)
        passed = result.passed
        if passed and (show or format in ("markdown", "latex")):
            text = verdicts.shown(result, format, full)
        elif judgement:
            text = judgements.json(judgement) if format == "json" else judgements.text(judgement)
        else:
            text = verdicts.proofs_json(result) if format == "json" else verdicts.summary(result)
        if export_smt is not None:
            emit(smt_lib.export(report.inferences(*result.verdicts)), export_smt)
    emit(text, output)
    if not passed:
        raise typer.Exit(INCONCLUSIVE if judgement and judgement.outcome == "undecided" else FAILED)
