"""`cgref explain`."""

from typing import Annotated

from cgref.cli import options as o
from cgref.cli.groups import Data
from cgref.cli.terminal import emit_figure, emit_page

_BETAS = (
    "For a formula that is not quadratic: fletcher-reeves (default), polak-ribiere, "
    "polak-ribiere-plus, hestenes-stiefel, hessian or steepest-descent."
)


def explain(
    source: o.Source,
    data: Data,
    method: o.Method = "cg",
    directions: o.Directions = None,
    variant: Annotated[str, o.option("variant", "NAME", "standard or definition.")] = "standard",
    notation: o.Notation = "gradient",
    steps: o.Steps = None,
    preconditioner: o.Preconditioner = None,
    arithmetic: Annotated[
        str, o.option("arithmetic", "NAME", "exact, or decimal:DIGITS as on a calculator.")
    ] = "exact",
    beta: Annotated[str | None, o.option("beta", "RULE", _BETAS)] = None,
    plot: o.Plot = None,
    format: o.PageFormat = "text",
    output: o.Output = None,
) -> None:
    """Work a problem out step by step: a quadratic, or any formula.

    Example: cgref explain "x^2/2 + 50y^2" --x0 100,1
    """
    given = o.keywords(locals(), but="source data preconditioner directions plot")

    from cgref.teaching import examples

    M, V = data.read(preconditioner, "M"), data.read(directions, "directions")
    page = examples.explain(source, preconditioner=M, directions=V, **given, **vars(data))
    if plot is not None:
        emit_figure(page.figure(), plot)
    emit_page(page, format, output)
