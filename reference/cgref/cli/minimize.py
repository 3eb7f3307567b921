"""`cgref minimize`."""

from typing import Annotated

import typer

from cgref.cli import options as o
from cgref.cli.endings import FAILED
from cgref.cli.terminal import emit, emit_figure
from cgref.support.errors import InputError

_BETAS = (
    "polak-ribiere-plus, polak-ribiere, fletcher-reeves, hestenes-stiefel, hessian "
    "or steepest-descent."
)
_MOST_DIGITS = 70


def minimize(
    formula: Annotated[
        str, typer.Argument(metavar="EXPR", help='A formula such as "x^4 + (y - 1)^2".')
    ],
    x0: o.X0 = None,
    decimal: o.Decimal = None,
    arithmetic: Annotated[
        str, o.option("arithmetic", "NAME", "float64, mp:BITS, or exact for a quadratic.")
    ] = "float64",
    beta: Annotated[str, o.option("beta", "RULE", _BETAS)] = "polak-ribiere-plus",
    line_search: Annotated[
        str | None, o.option("line-search", "NAME", "strong-wolfe (default), weak-wolfe or exact.")
    ] = None,
    c1: Annotated[
        str, o.option("c1", "C", "The Wolfe constant of sufficient decrease.")
    ] = "0.0001",
    c2: Annotated[str, o.option("c2", "C", "The Wolfe constant of curvature.")] = "0.3",
    restarts: Annotated[
        str,
        o.option("restarts", "NAMES", "With commas: periodic, orthogonality, descent; or none."),
    ] = "orthogonality",
    period: Annotated[
        int | None, o.option("period", "N", "Of periodic restarts; n by default.")
    ] = None,
    orthogonality: Annotated[
        str, o.option("orthogonality", "C", "Restart when |g'g_old| >= C g_old'g_old.")
    ] = "0.2",
    descent: Annotated[
        str, o.option("descent", "LOW,HIGH", "Restart unless LOW <= -g'd / g'g <= HIGH.")
    ] = "0.2,2",
    tolerance: Annotated[
        str | None, o.option("tolerance", "T", "Stop when no entry of g is above T.")
    ] = None,
    steps: Annotated[int | None, o.option("steps", "N", "Take at most this many steps.")] = None,
    plot: o.Plot = None,
    format: o.TextOrJson = "text",
    output: o.Output = None,
) -> None:
    """Minimise a formula that need not be quadratic.

    Example: cgref minimize "100(y - x^2)^2 + (1 - x)^2" --x0 -1.2,1
    """
    given = o.keywords(locals(), but="formula x0 decimal descent plot")
    low, comma, high = descent.partition(",")
    if not comma:
        raise InputError("--descent takes two numbers; write them as in 0.2,2")

    from cgref.arithmetic import arithmetic_named
    from cgref.formats.loading import read_option
    from cgref.nonlinear import descent as solver
    from cgref.nonlinear.report import minimum_json, minimum_text

    result = solver.minimize(formula, read_option(x0, "x0", decimal), descent=(low, high), **given)
    if plot is not None:
        emit_figure(result.figure(), plot)
    digits = min(_MOST_DIGITS, max(3, (arithmetic_named(arithmetic).bits or 100) * 3 // 10))
    emit(minimum_json(result) if format == "json" else minimum_text(result, digits), output)
    if not result.success:
        raise typer.Exit(FAILED)
