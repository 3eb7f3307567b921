"""For test suites: an assertion that a solver is CG, and hypothesis strategies for problems."""

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from cgref.problems.problem import Problem
from cgref.validation.api import validate
from cgref.validation.report import validation_text
from cgref.validation.watching.watch import Watch

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = ["assert_cg", "definite_matrices", "problems"]


def assert_cg(solver: Callable[..., Any] | str | Watch | None = None, **options: Any) -> None:
    """Raise AssertionError, with the whole report, unless the solver or the watched run passes."""
    __tracebackhide__ = True  # pytest then points at the caller
    result = solver.result(**options) if isinstance(solver, Watch) else validate(solver, **options)
    if not result:
        raise AssertionError(f"not shown to be CG\n\n{validation_text(result)}")


def _entries(n: int, max_denominator: int) -> "SearchStrategy[list[Fraction]]":
    from hypothesis import strategies as st  # only the strategies need it

    return st.lists(st.fractions(-5, 5, max_denominator=max_denominator), min_size=n, max_size=n)


def definite_matrices(n: int, max_denominator: int = 1) -> "SearchStrategy[list[list[Fraction]]]":
    """Symmetric positive definite n × n matrices BBᵀ + I; a thin B repeats an eigenvalue."""
    from hypothesis import strategies as st

    def matrix(columns: list[list[Fraction]]) -> list[list[Fraction]]:
        return [
            [sum((c[i] * c[j] for c in columns), Fraction(i == j)) for j in range(n)]
            for i in range(n)
        ]

    return st.lists(_entries(n, max_denominator), min_size=1, max_size=n).map(matrix)


def problems(min_n: int = 1, max_n: int = 6, max_denominator: int = 1) -> "SearchStrategy[Problem]":
    """Exact problems. With the default integer entries, float32 and float64 hold them exactly."""
    from hypothesis import strategies as st

    def of_size(n: int) -> "SearchStrategy[Problem]":
        vectors = _entries(n, max_denominator)
        return st.builds(Problem, definite_matrices(n, max_denominator), vectors, vectors)

    return st.integers(min_n, max_n).flatmap(of_size)
