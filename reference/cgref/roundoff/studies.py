"""`study`: CG in finite precision beside exact CG."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Real
from typing import Any

from cgref.arithmetic import arithmetic_named
from cgref.arithmetic.base import Arithmetic
from cgref.engines import prediction
from cgref.engines.options import Options
from cgref.engines.plan import Plan
from cgref.formats.loading import read_preconditioner
from cgref.problems.problem import Problem, system_of
from cgref.roundoff.courses import Task
from cgref.roundoff.estimates import DELAY, Parameters
from cgref.roundoff.naming import names_of
from cgref.roundoff.result import Study
from cgref.roundoff.scheduling import measured_runs
from cgref.support import limits
from cgref.support.errors import InputError, quoted


def study(
    problem: Problem,
    arithmetics: str | Sequence[str] = ("float64",),
    variants: Any = ("standard",),
    *,
    steps: int | None = None,
    tolerance: Any = None,
    preconditioner: Any = None,
    restart: int | str | None = None,
    alpha: str | None = None,
    beta: str | None = None,
    gradient: str | None = None,
    seeds: Sequence[int] = (0,),
    executor: Executor | None = None,
    light: bool = False,
    exact_seconds: float | None = None,
    mixed: str | Mapping[str, str] | None = None,
    scale: bool = False,
    estimate_delay: int = DELAY,
    least_eigenvalue: Any = None,
    past_breakdown: bool = False,
) -> Study:
    """Measure each variant in each arithmetic against exact CG. The options are those of `solve`.

    Stochastic arithmetics run once for each of `seeds`. The runs are shared among all cores, or
    handed to `executor`. A `light` study leaves out exact CG and the pairs of directions, so it has
    no cap on steps. `exact_seconds` is the predicted time past which exact CG is cut short.

    Given neither `steps` nor `tolerance`, a run goes on until its error has stopped falling. The
    lower estimate of the error at step k sums steps k to k + `estimate_delay`. The upper one takes
    `least_eigenvalue` for a lower bound on those of M⁻¹Q, in place of a proved one.
    `past_breakdown` goes on past a divisor of the wrong sign.

    >>> import cgref
    >>> run = study(cgref.load("strakos"), "float32").runs[0]
    >>> run.conjugacy_loss[1] < 1e-5 < 0.1 < max(run.conjugacy_loss)
    True
    """
    preconditioner = read_preconditioner(preconditioner)
    options = Options.among(locals())
    kinds = [studied(name) for name in listed(arithmetics, "arithmetic")]
    forms = [
        replace(options, variant=name, preconditioner=None) for name in listed(variants, "variant")
    ]
    methods = [form.recurrence() for form in forms]  # a wrong name is refused before any work
    estimating = Parameters.checked(estimate_delay, least_eigenvalue)
    random = {k.name: replace(options, arithmetic=k.name).is_random() for k in kinds}
    given = system_of(problem, options.preconditioner)
    system, powers = options.fitted(given)
    limits.require_within(
        "the number of runs", len(kinds) * len(forms) * len(seeds), limits.STUDY_RUNS
    )
    chosen = [limits.count("a seed", seed, 0, 2**63) for seed in seeds] or [0]
    _require_seconds(exact_seconds, light)
    plans = {k.name: options.plan(k, system) for k in kinds}
    for method in methods:
        plans[kinds[0].name].in_calls_of(method)  # so is a restart in the middle of a call
    if not light:
        plans = {k.name: _bounded(plans[k.name], k, system.n, options.steps) for k in kinds}
    least = max(prediction.least_bytes(system, k, plans[k.name]) for k in kinds)
    prediction.require_memory("this study", least)
    names = names_of(given, preconditioner)
    tasks = [
        Task(replace(form, arithmetic=name, seed=seed), system, plan, names, powers, estimating)
        for name, plan in plans.items()
        for form in forms
        for seed in (chosen if random[name] else [0])
    ]
    return Study(problem, tuple(measured_runs(tasks, executor, light, exact_seconds)))


def _require_seconds(seconds: Any, light: bool) -> None:
    if seconds is None:
        return
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time for exact CG is {quoted(seconds)}; give seconds, 0 or more")
    if light:
        raise InputError("a light study runs no exact CG; leave out --exact-seconds or --light")


def listed(names: Any, kind: str) -> list[Any]:
    """Names from a list, or from text with commas, each once. Other objects pass untouched."""
    given = names.split(",") if isinstance(names, str) else names
    each: list[Any] = []
    for item in given if isinstance(given, Iterable) else [given]:
        name = item.strip() if isinstance(item, str) else item
        if name != "" and name not in each:
            each.append(name)
    if not each:
        raise InputError(f"no {kind} was given; name at least one")
    return each


def studied(name: str) -> Arithmetic:
    """An arithmetic that can be studied."""
    numbers = arithmetic_named(name)
    if numbers.bits is None:
        raise InputError(
            f"{numbers.name} is what a study compares with; name one that rounds, such as float64"
        )
    remedy = "its measures would underflow float64, so use fewer bits"
    limits.require_within("the precision of a study", numbers.bits, limits.STUDY_BITS, remedy)
    return numbers


def _bounded(plan: Plan, numbers: Arithmetic, n: int, asked: int | None) -> Plan:
    """A study holds every direction and compares all pairs, so its length is limited."""
    entries = limits.STUDY_FLOATS if (numbers.bits or 0) <= 53 else limits.STUDY_ENTRIES
    most = min(limits.STUDY_STEPS, entries // n)
    if asked is not None:
        remedy = "a study of this size takes no more, except with --light (light=True)"
        limits.require_within("steps", plan.steps, most, remedy)
    return replace(plan, steps=min(plan.steps, most))
