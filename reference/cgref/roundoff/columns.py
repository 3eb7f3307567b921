"""The measures that a run has at each step, in one table for every report."""

from dataclasses import dataclass

from cgref.roundoff.runs import Run


@dataclass(frozen=True)
class Column:
    """One measure, under its name in Python, JSON and CSV."""

    name: str
    heading: tuple[str, str] | None = None  # in a table of text, if it is shown there
    rank: int = 0  # where not all fit such a table, the lowest ranks do
    is_exact: bool = False  # it has an entry for every step of CG, however many a call takes

    def by_step(self, run: Run) -> dict[int, float | None]:
        """Its values under the numbers of CG's steps; none if it was not measured."""
        stride = 1 if self.is_exact else run.steps_per_call
        return {i * stride: value for i, value in enumerate(getattr(run, self.name) or ())}


COLUMNS = (  # in the order of the CSV
    Column("error", ("Q-norm", "error")),
    Column("exact_error", ("exact", "CG's"), is_exact=True),
    Column("chebyshev_bound"),
    Column("delay"),
    Column("distance", ("from", "exact x")),
    Column("conjugacy_loss", ("conjug.", "loss")),
    Column("orthogonality_loss", ("orthog.", "loss")),
    Column("true_gradient", ("true", "|g|"), rank=2),
    Column("recursive_gradient"),
    Column("gradient_gap", ("true g", "gap")),
    Column("alpha_disagreement", ("alpha", "forms")),
    Column("beta_disagreement", ("beta", "forms")),
    Column("unrestarted_error"),
    Column("given_error", ("as", "given")),
    Column("backward_error", ("backw.", "error"), rank=1),
    Column("error_lower", ("lower", "estim.")),
    Column("error_upper", ("upper", "estim.")),
    Column("alpha"),
    Column("beta"),
)
