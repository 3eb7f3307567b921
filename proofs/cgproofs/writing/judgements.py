"""What became of a user's variant, as text and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from cgproofs.judging import Attempt, Judgement
from cgproofs.trials import LONG_SIZES, SIZES, Difference
from cgproofs.writing.verdicts import proofs_json, summary
from cgref.support.layout import paragraph, plural, sections

_SHOWN = 4  # entries or rows, of a long trial
_WITHOUT_M = {
    "proved": "Without one it is proved to be CG, for every n, b and x_0.",
    "undecided": f"Without one it has CG's iterates in exact runs up to n = {LONG_SIZES[-1]}.",
}


def _cut(items: Sequence[object]) -> list[str]:
    shown = items if len(items) <= SIZES[-1] else [*items[:_SHOWN], "..."]
    return list(map(str, shown))


def _row(entries: list[int] | list[str]) -> str:
    return f"({', '.join(_cut(entries))})" if len(entries) > 1 else str(entries[0])


def _matrix(rows: list[list[int]]) -> str:
    return f"[{'; '.join(_cut([' '.join(_cut(row)) for row in rows]))}]"


def _example(difference: Difference) -> str:
    case, field = difference.trial, difference.field
    name = f"{field}_{difference.k - 1 if field in ('alpha', 'beta') else difference.k}"
    expected, found = difference.expected, difference.found
    data = [f"Q = {_matrix(case.Q)}, b = {_row(case.b)}, x_0 = {_row(case.x0)}"]
    if len(case.b) > SIZES[-1]:
        data = [
            f"n = {len(case.b)}; --format json gives the problem whole",
            f"Q = {_matrix(case.Q)}",
        ]
        data.append(f"b = {_row(case.b)}, x_0 = {_row(case.x0)}")
    if len(expected) > SIZES[-1] and found:
        place = next(i for i, entry in enumerate(expected) if entry != found[i])
        name, expected, found = f"entry {place + 1} of {name}", [expected[place]], [found[place]]
    lines = [
        *data,
        "no preconditioner" if case.M is None else f"M = {_matrix(case.M)}",
        f"CG:      {name} = {_row(expected)}",
        f"variant: {f'{name} = {_row(found)}' if found else 'divides by zero'}",
    ]
    return "\n".join(f"  {line}" for line in lines)


def _conditions(attempt: Attempt) -> list[int]:
    return [] if attempt.reading is None else attempt.reading.conditions


def _lines(numbers: list[int]) -> str:
    return f"{'line' if len(numbers) == 1 else 'lines'} {', '.join(map(str, numbers))}"


def _proved(attempt: Attempt) -> str:
    said = f"{attempt.verdict.name} is CG for every n, b, x_0 and M"
    if conditions := _conditions(attempt):
        said += f", whichever way it branches ({_lines(conditions)})"
    if attempt.reading is not None and attempt.reading.is_steered:
        said += (
            ". Its recurrence never divides by zero. Its conditions, and whatever else does not "
            "enter the recurrence, are assumed to raise no error."
        )
    else:
        said += ", and never divides by zero."
    if attempt.is_scaled:
        said += " Its d is a nonzero multiple of CG's; nothing is claimed of its alpha and beta."
    return said


def _refuted(judgement: Judgement, difference: Difference) -> list[str]:
    name = judgement.attempt.verdict.name
    said = [paragraph(f"{name} is refuted. In exact arithmetic:"), _example(difference)]
    if judgement.without_M is not None:
        more = _WITHOUT_M[judgement.without_M]
        said.append(paragraph(f"It is refuted only with a preconditioner. {more}"))
    if (stride := judgement.stride) is not None:
        advice = f"If that is meant, put steps_per_call = {stride} in the file."
        said.append(
            paragraph(f"Each call has the iterate of {plural(stride, 'step')} of CG. {advice}")
        )
    return said


def text(judgement: Judgement) -> str:
    """The outcome, and its evidence."""
    (verdict,), difference = judgement.report.verdicts, judgement.difference
    if judgement.outcome == "proved":
        return sections([paragraph(_proved(judgement.attempt)), summary(judgement.report)])
    if difference is not None and judgement.outcome == "refuted":
        return sections(_refuted(judgement, difference))
    said = (
        f"{verdict.name} is neither proved nor refuted. It has CG's iterates in exact runs "
        f"up to n = {LONG_SIZES[-1]}, with and without M."
    )
    why = f"Not derived: {verdict.failure}."
    if conditions := _conditions(judgement.attempt):
        why += f" Each way in which it branches ({_lines(conditions)}) must give CG, at any step."
    return sections(
        [paragraph(said), paragraph(why), *([_example(difference)] if difference else [])]
    )


def json(judgement: Judgement) -> str:
    """The document of `cgref prove`, with the outcome, its scope and any counterexample."""
    reading = judgement.attempt.reading
    return proofs_json(
        judgement.report,
        outcome=judgement.outcome,
        counterexample=judgement.difference and asdict(judgement.difference),
        without_preconditioner=judgement.without_M,
        branches=_conditions(judgement.attempt),
        assumes_no_error=reading is not None and reading.is_steered,
        scaled_directions=judgement.attempt.is_scaled,
    )
