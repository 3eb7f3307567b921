"""Source files that users compile into their own programs."""

from importlib.resources import files

from cgref.support.errors import unknown

NAMES = ("cgref.h", "cgref.f90", "petsc.c", "command.c", "command.f90")


def adapter_source(name: str) -> str:
    """The text of the adapter of that name."""
    if name not in NAMES:
        raise unknown("adapter", name, NAMES)
    return files(__name__).joinpath(name).read_text("utf-8")
