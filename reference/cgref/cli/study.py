"""`cgref study`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from cgref.cli import options as o
from cgref.cli.groups import Data, Running
from cgref.cli.terminal import emit, emit_figure
from cgref.support.errors import InputError


def study(
    *,
    context: typer.Context,
    source: o.Source,
    data: Data,
    arithmetic: Annotated[
        str, o.option("arithmetic", "NAMES", f"With commas, any of {o.ROUNDED}")
    ] = "float64",
    variant: Annotated[
        str, o.option("variant", "NAMES", f"With commas, any of {o.VARIANTS}.")
    ] = "standard",
    running: Running,
    mixed: o.Mixed = None,
    scale: o.Scale = False,
    seed: o.Seed = 0,
    seeds: Annotated[
        int, o.option("seeds", "N", "Run this many seeds, from --seed on.", min=1)
    ] = 1,
    light: Annotated[
        bool, o.flag("light", "No exact CG and no pairs of directions, so no cap on steps.")
    ] = False,
    exact_seconds: Annotated[
        float | None,
        o.option("exact-seconds", "SECONDS", "Cut exact CG short only past this predicted time."),
    ] = None,
    estimate_delay: Annotated[
        int, o.option("estimate-delay", "D", "The lower estimate at step k sums steps k to k + D.")
    ] = 4,
    least_eigenvalue: Annotated[
        str | None,
        o.option("least-eigenvalue", "MU", "For the upper estimate: at most the least of M^-1 Q."),
    ] = None,
    past_breakdown: Annotated[
        bool, o.flag("past-breakdown", "Go on past a divisor of the wrong sign, and mark the step.")
    ] = False,
    plot: o.Plot = None,
    panels: Annotated[
        str | None, o.option("panels", "NAMES", "With commas, the panels of the plot or HTML.")
    ] = None,
    format: Annotated[str, o.format_option("text", "json", "csv", "html")] = "text",
    output: o.Output = None,
) -> None:
    """Measure finite-precision CG against exact CG.

    Example: cgref study strakos --arithmetic float64,float32
    """
    from cgref.roundoff import studies
    from cgref.roundoff.records import study_csv, study_json
    from cgref.roundoff.report import study_text

    if panels is not None:
        from cgref.roundoff.plots import require_panels

        require_panels(panels)
        if plot is None and format != "html":
            raise InputError("--panels chooses what is drawn; add --plot FILE or --format html")
    problem, given = data.load(source), running.keywords(data)
    given.update(light=light, exact_seconds=exact_seconds, mixed=mixed, scale=scale)
    given.update(estimate_delay=estimate_delay, least_eigenvalue=least_eigenvalue)
    given.update(past_breakdown=past_breakdown)
    result = studies.study(problem, arithmetic, variant, seeds=range(seed, seed + seeds), **given)
    title = Path(source).name if os.path.isfile(source) else source
    if plot is not None:
        from cgref.roundoff.plots import study_figure

        emit_figure(study_figure(result, title, panels), plot)
    if format == "html":
        from cgref.roundoff.html import study_html

        emit(study_html(result, title, _command(context), panels), output)
    else:
        emit({"text": study_text, "json": study_json, "csv": study_csv}[format](result), output)


def _command(context: typer.Context) -> str:
    """The command line that repeats this study."""
    words = ["cgref", "study"]
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if value is None or value == parameter.default:
            continue
        if parameter.param_type_name == "option":
            words.append(parameter.opts[0])
        if value is not True:
            words.append(str(value))
    return shlex.join(words)
