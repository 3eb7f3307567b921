"""`cgref adapter`."""

from typing import Annotated

import typer

from cgref.cli import options as o
from cgref.cli.terminal import emit
from cgref.validation.adapters import NAMES, adapter_source


def adapter(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(NAMES)}.")],
    output: o.Output = None,
) -> None:
    """Print a file that connects a CG in C, C++, Fortran or PETSc.

    cgref.h, cgref.f90 and petsc.c record a solve, for validate --record.
    command.c and command.f90 start a program for validate --command.

    Example: cgref adapter cgref.h --output cgref.h
    """
    emit(adapter_source(name).rstrip("\n"), output)
