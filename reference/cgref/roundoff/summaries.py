"""What a run shows, in a few plain sentences."""

import math

from cgref.formats.printing import ROUNDED_ENDINGS, SCALING_HELPS, mix_sentences, note_sentence
from cgref.problems.trace import Status
from cgref.roundoff import findings, spectrum
from cgref.roundoff.findings import LOST, best_step, first_at_most, lost_at, rounded_up
from cgref.roundoff.runs import Run
from cgref.support.layout import plural, scientific

_LISTED = 5  # steps with a divisor of the wrong sign


def summary(run: Run, n: int) -> list[str]:
    """Where conjugacy was lost, how many steps that cost, and what accuracy was reached."""
    parts = [_conjugacy(run), _cost(run, n), _copies(run, n), _accuracy(run), _restarts(run)]
    closing = [_as_given(run), wrong_signs(run), _ending(run)]
    if run.scaling_helps:
        closing.append(SCALING_HELPS)
    closing += [_comparison(run), input_note(run), *_caveats(run)]
    if run.steps:
        closing += [estimate_parameters(run), *note_sentence(run.estimates_note)]
    return list(filter(None, parts + closing if run.steps else closing))


def setting(run: Run) -> str:
    """What a run needs beside Q."""
    data = f"Preconditioner: {run.preconditioner}; b: {run.b}; x0: {run.x0}."
    return " ".join([data, *mix_sentences(run.mixed, run.scale)])


def setting_in_full(run: Run) -> str:
    """That, and which M the run and exact CG use."""
    return " ".join([setting(run), *note_sentence(run.preconditioner_note)])


def ended_by(run: Run) -> str:
    """The status in a word or two. A computed gradient of zero does not make a problem solved."""
    return "computed g = 0" if run.status == Status.SOLVED else run.status


def input_note(run: Run) -> str:
    """What rounding did to the data, where that is more than moving it a little."""
    return f"Note that {run.input_note}." if run.input_note else ""


def wrong_signs(run: Run) -> str:
    """The steps at which it went on past a breakdown."""
    steps = run.wrong_sign_steps
    if not steps:
        return ""
    listed = ", ".join(map(str, steps[:_LISTED]))
    if len(steps) > _LISTED:
        listed += f" and {len(steps) - _LISTED:,} more"
    noun = "step" if len(steps) == 1 else "steps"
    return f"It went on past a divisor of the wrong sign at {noun} {listed}."


def estimate_parameters(run: Run) -> str:
    """The delay and the μ of the error estimates, if it has any."""
    if run.error_lower is None:
        return ""
    text = f"The error estimates use the delay D = {run.estimate_delay:,}"
    if run.least_eigenvalue_source is None:
        return f"{text}; an upper one needs --least-eigenvalue."
    if run.least_eigenvalue is None:
        return f"{text} and a proved mu beyond the range of float64."
    if run.least_eigenvalue_source == "given":
        return f"{text} and mu = {run.least_eigenvalue:.12g}, as given."
    return f"{text} and mu = {run.least_eigenvalue:.6g}, from a proved bound."


def _conjugacy(run: Run) -> str:
    losses, lost = findings.losses(run), lost_at(run)
    if len(losses) < 2:
        return ""
    slipped = lost_at(run, min(math.sqrt(run.unit_roundoff), LOST))
    worst = (
        f"{scientific(rounded_up(max(losses)))} through step {run.step_numbers[len(losses) - 1]:,}"
    )
    if slipped is None:
        return f"The loss of conjugacy stays within {worst}."
    half = f"Conjugacy has lost half its digits by step {slipped:,}"
    if lost is None:
        return f"{half}; its loss is at most {worst}."
    opening = "Conjugacy" if lost == slipped else f"{half} and"
    return f"{opening} is lost (above {LOST}) at step {lost:,}."


def _cost(run: Run, n: int) -> str:
    if (raced := findings.race(run, findings.own_level(run))) is None:
        return ""
    level, steps, exact = raced
    delay = f"a delay of {plural(raced.delay, 'step')}" if raced.delay else "no delay"
    multiple = f" ({steps / n:.1f} n)" if steps > n else ""
    return (
        f"Reaching an error of {scientific(level)} takes {plural(steps, 'step')}{multiple} "
        f"where exact CG takes {exact:,}: {delay}."
    )


def _copies(run: Run, n: int) -> str:
    if run.restart or lost_at(run) is None:
        return ""
    count, repeated = len(run.ritz_values or ()), sum(findings.copies(run))
    if repeated:
        return (
            f"Of its {count:,} Ritz values, {repeated:,} repeat{'s' * (repeated == 1)} an "
            f"eigenvalue to within {spectrum.likeness(run.unit_roundoff):.0e}: steps go to finding "
            "eigenvalues again."
        )
    return f"It has {count:,} Ritz values for {plural(n, 'eigenvalue')}." if count > n else ""


def _accuracy(run: Run) -> str:
    least, last = min(run.error), run.error[-1]
    text = f"The least error is {scientific(least)}, at step {best_step(run, run.error):,}"
    if last > 10 * max(least, run.unit_roundoff) or last > 1.05 * max(run.error[0], least):
        verb = "diverges" if last > run.error[0] else "rises"
        return f"{text}; it then {verb}, to {scientific(last)} at the last step."
    if run.attainable_accuracy is not None:
        return f"{text}, where it levels off."
    if run.status in (Status.STEP_LIMIT, Status.TOLERANCE):
        return f"{text}; more steps may lower it."
    return f"{text}."


def _as_given(run: Run) -> str:
    given = findings.least_given_error(run)
    if given is None or scientific(given) == scientific(min(run.error)):
        return ""
    return f"Against the problem as given, the least error is {scientific(given)}."


def _restarts(run: Run) -> str:
    if not run.restart or not run.unrestarted_error:
        return ""
    least = min(run.unrestarted_error)
    level = rounded_up(min(2 * max(least, min(run.error)), 1))
    with_them, without = (
        first_at_most(errors, level, run.steps_per_call)
        for errors in (run.error, run.unrestarted_error)
    )
    text = f"Without restarts the least error is {scientific(least)}"
    if level >= 1 or with_them is None or without is None or with_them == without:
        return f"{text}."
    return (
        f"{text}, and {scientific(level)} is reached in {plural(without, 'step')} "
        f"instead of {with_them:,}."
    )


def _ending(run: Run) -> str:
    why = ROUNDED_ENDINGS[run.status]
    if run.status == Status.TOLERANCE and run.past_tolerance:
        why += ", and the error has stopped falling"
    if run.status != Status.SOLVED:
        why = f"{run.status}: {why}"
    elif error := (run.given_error or run.error)[-1]:
        why += f", but the error is {scientific(error)}"
    backward = run.backward_error[-1] if run.backward_error and run.steps else None
    after = "" if backward is None else f", with a backward error of {scientific(backward)}"
    return f"The run ended at step {run.steps:,} ({why}){after}."


def _problem(run: Run) -> str:
    """The problem that errors are measured on. The note on the input says why, if there is one."""
    given = "the problem as given"
    if not run.reference_rounded:
        return given
    if run.input_error is None:
        return "the problem as rounded, with M as given"
    if run.input_error:
        moved = scientific(rounded_up(run.input_error))
        return f"the problem as rounded (no entry moved by more than {moved} of itself)"
    return f"{given}, which {'the run' if run.mixed else run.arithmetic} holds exactly"


def _comparison(run: Run) -> str:
    if not run.exact_error:
        return f"Exact CG was not run. Errors are those of {_problem(run)}."
    engine = "rationals" if run.reference == "rationals" else "certified balls"
    return f"Exact CG ran in {engine} on {_problem(run)}."


def _caveats(run: Run) -> list[str]:
    said = []
    if run.steps_per_call > 1:
        said.append(
            f"A call of this variant takes {run.steps_per_call} steps of CG; it is measured after "
            "each call, and counted in CG's steps."
        )
    if run.reference_cut_short and run.exact_error:
        unknown = ", so the delay is not known beyond that" * (findings.own_level(run) is None)
        said.append(
            f"Exact CG was cut short at step {len(run.exact_error) - 1:,}, at an error of "
            f"{scientific(run.exact_error[-1])}{unknown}; --exact-seconds gives it longer."
        )
    if run.restart and run.exact_error and run.steps > run.restart:
        said.append(
            f"Only the rounded run restarts (every {plural(run.restart, 'step')}), so the loss "
            "and the delay include the effect of that."
        )
    if run.solution_error:
        said.append(
            "Errors are measured against the given x*; the solution of that problem itself has an "
            f"error of {scientific(run.solution_error)} against it."
        )
    if run.solution_bound and run.solution_bound > max(min(run.error), run.unit_roundoff) / 100:
        said.append(
            f"x* is known only to within {scientific(rounded_up(run.solution_bound))} of itself, "
            "so the least errors are in doubt."
        )
    return said
