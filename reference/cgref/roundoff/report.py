"""A study as text: a table for each run, then what it shows in plain sentences."""

from cgref.formats.printing import mix_sentences, note_sentence, problem_line
from cgref.problems.problem import unknowns_of
from cgref.roundoff.columns import COLUMNS
from cgref.roundoff.findings import best_step, common_level, least_given_error, lost_at, race
from cgref.roundoff.precision import PrecisionSearch
from cgref.roundoff.result import Study
from cgref.roundoff.runs import Run
from cgref.roundoff.summaries import ended_by, input_note, setting_in_full, summary
from cgref.support.layout import paragraph, plural, sample, scientific, sections, table

_ROWS = 16
_ACROSS = 8  # measures that fit a line of text
_IN_FULL = 3  # runs


def study_text(study: Study) -> str:
    """A line for each run of several, and each run in full if they are few."""
    parts = [f"{problem_line(study.problem)}\n{paragraph(setting_in_full(study.runs[0]))}"]
    if len(study.runs) <= _IN_FULL:
        for run in study.runs:
            rows = [row[: 1 + _ACROSS] for row in step_rows(run)]
            sentences = " ".join(summary(run, unknowns_of(study.problem)))
            parts += [paragraph(title_of(run)), _table(rows, ">", ">"), paragraph(sentences)]
    if len(study.runs) > 1:
        more = ["--format html, json or csv gives each run in full."] * (len(study.runs) > _IN_FULL)
        notes = " ".join(overview_notes(study) + more)
        parts += [_table(overview_rows(study), "<", "<"), paragraph(notes)]
    return sections(parts)


def _table(rows: list[tuple[str, ...]], first: str, last: str) -> str:
    return table(rows, first + ">" * (len(rows[0]) - 2) + last)


def title_of(run: Run) -> str:
    """What was run."""
    seed = "" if run.seed is None else f", seed {run.seed},"
    beside = " beside exact CG" if run.exact_error else ""
    return f"CG ({run.variant}) in {run.arithmetic}{seed}{beside}".rstrip(",")


def step_rows(run: Run) -> list[tuple[str, ...]]:
    """Two rows of headings, then the measures that were taken, at some steps."""
    shown = {c: c.heading for c in COLUMNS if c.heading and getattr(run, c.name)}
    columns = sorted(shown, key=lambda column: column.rank)
    if not run.conjugacy_loss:  # a light study has room for the estimates
        columns = [column for column in columns if not column.name.endswith("disagreement")]
    if (least_given_error(run) or 0) > 2 * min(run.error):  # rounding the data is what matters
        columns.sort(key=lambda column: column.name not in ("error", "given_error"))
    values = [column.by_step(run) for column in columns]
    head = list(zip(("", "k"), *(shown[column] for column in columns), strict=True))
    steps = [run.step_numbers[i] for i in sample(len(run.error) - 1, _ROWS)]
    return [*head, *((str(k), *(scientific(each.get(k)) for each in values)) for k in steps)]


def overview_rows(study: Study) -> list[tuple[str, ...]]:
    """Two rows of headings, then a row for each run. Every delay is to the same error."""
    runs, level = study.runs, common_level(study.runs)
    only_standard = all(run.variant == "standard" for run in runs)

    def name(run: Run) -> str:
        seed = "" if run.seed is None else f" #{run.seed}"
        return (run.arithmetic if only_standard else run.label) + seed

    def count(value: int | None) -> str:
        return "-" if value is None else str(value)

    errors = [run.given_error or run.error for run in runs]
    columns = {
        ("", "run"): [name(run) for run in runs],
        ("least", "error"): [scientific(min(error)) for error in errors],
        ("at", "step"): [str(step) for step in map(best_step, runs, errors)],
    }
    if any(run.conjugacy_loss for run in runs):
        columns["conjug.", "lost at"] = [count(lost_at(run)) for run in runs]
    if level is not None:
        races = [race(run, level) for run in runs]
        columns["delay to", scientific(level)] = [count(r.delay if r else None) for r in races]
    if any(run.wrong_sign_steps for run in runs):
        firsts = [min(run.wrong_sign_steps, default=None) for run in runs]
        columns["wrong", "sign at"] = [count(step) for step in firsts]
    columns["", "ended by"] = [ended_by(run) for run in runs]
    return list(zip(*((*head, *cells) for head, cells in columns.items()), strict=True))


def overview_notes(study: Study) -> list[str]:
    """What a reader of those rows must know."""
    runs = study.runs
    marked = {
        "The error is against the problem as rounded for": [
            r
            for r in runs
            if least_given_error(r) is None and r.reference_rounded and r.input_error
        ],
        "Exact CG was cut short for": [r for r in runs if r.exact_error and r.reference_cut_short],
        "Exact CG ran on the unrounded problem for": [
            r for r in runs if r.exact_error and not r.reference_rounded
        ],
        "With --scale the run gets further for": [r for r in runs if r.scaling_helps],
    }
    notes = ["The least error is against the problem as given."] * any(r.given_error for r in runs)
    notes += [
        f"{opening} {', '.join(dict.fromkeys(run.arithmetic for run in some))}."
        for opening, some in marked.items()
        if some
    ]
    each = [input_note(run) for run in runs if run.input_note]
    each += [f"For {run.label}, {run.estimates_note}." for run in runs if run.estimates_note]
    return [*notes, *dict.fromkeys(each)]


def precision_text(search: PrecisionSearch) -> str:
    """Everything that was tried, and the answer."""
    rows = [
        (
            t.arithmetic,
            str(t.bits),
            scientific(t.least_error),
            f"no: {t.status}" if t.steps is None else f"yes, at step {t.steps:,}",
        )
        for t in search.trials
    ]
    goal = f"an error of {search.accuracy:.2g} within {plural(search.steps, 'step')}"
    sentences = [f"Nothing that was tried reaches {goal}."]
    if least := search.least:
        sentences = [f"The least precision tried that reaches {goal} is {least.arithmetic}."]
        if any(t.steps is None and t.bits > least.bits for t in search.trials):
            sentences.append("Some wider ones fail, so leave a margin.")
    if search.exact_falls_short:
        sentences.append(
            "Exact CG does not get there in that many steps: allow more, or precondition."
        )
    elif search.exact_steps is not None:
        sentences.append(f"Exact CG needs {plural(search.exact_steps, 'step')}.")
    if helped := [t.arithmetic for t in search.trials if t.scaling_helps]:
        sentences.append(f"With --scale the run gets further for {', '.join(helped)}.")
    sentences += note_sentence(search.preconditioner_note)
    sentences += mix_sentences(search.mixed, search.scale)
    if search.part:
        sentences.append(f"Only the {search.part} varies; the rest is in {search.rest}.")
    head = (search.part or "arithmetic", "bits", "least error", "reached")
    return sections([table([head, *rows], "<>><"), paragraph(" ".join(sentences))])
