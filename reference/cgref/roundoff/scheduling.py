"""The work of a study: what it will cost, and which process does each part."""

import math
from concurrent.futures import Executor

import numpy as np

from cgref.arithmetic import arithmetic_named
from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines import prediction, rates
from cgref.engines.options import Options
from cgref.problems.problem import System
from cgref.roundoff.courses import Task
from cgref.roundoff.reference import EXACT_SECONDS, Ground, exact_for, ground_for
from cgref.roundoff.runs import Run, measure
from cgref.roundoff.sweeps import results, workers

_WORTH_A_POOL = 100_000  # entries × steps, over all runs
_MEASURING = 2  # measuring a step takes as long as this many steps, in the numbers of the gauge
_SETTING_UP = 15  # a run takes as long to prepare as this many steps to measure
_LEAST_CALLS = 200  # operations on vectors that measuring a step adds, however short they are
_LOST_BITS = 4  # that the enclosure usually loses in a step
_LARGEST_WITH_M = 2.0  # the usual size of M⁻¹Q's largest eigenvalue
_PLANE_BITS, _FLOAT_PLANES = 32, 3  # how vectors are split to compare all pairs
_LIGHT = "--light (light=True) leaves out exact CG and the pairs of directions, and is far quicker"


def measured_runs(
    tasks: list[Task], executor: Executor | None, light: bool, seconds: float | None
) -> list[Run]:
    """Each task, measured against the exact side of its format."""
    # The data is always rounded to nearest, so one exact side serves every mode of a format.
    formats = {_format(task): task for task in tasks}
    work = sum(t.system.n * min(t.plan.steps, 5 * t.system.n) for t in tasks)
    # One run alone has exact CG beside it.
    parts = len(tasks) if light else max(2, len(tasks))
    with workers(executor, parts, work > _WORTH_A_POOL) as pool:
        asked = [(task.system, task.options, light) for task in formats.values()]
        first = pool if len(asked) > 1 else executor  # the prediction need not wait for a pool
        beside = pool if executor is None and len(tasks) == 1 else None
        if beside is not None:
            beside.submit(_start_up)
        grounds = dict(zip(formats, results(first, _ground, asked, "solutions"), strict=True))
        _predict(tasks, grounds, light, EXACT_SECONDS if seconds is None else seconds)
        if light:
            return results(pool, measure, [(t, grounds[_format(t)], None) for t in tasks], "runs")
        needed = {name for name in formats if any(t.moves() for t in tasks if _format(t) == name)}
        wanted = [(grounds[f], t.plan.steps * (f in needed), seconds) for f, t in formats.items()]
        if beside is not None:
            return [measure(tasks[0], wanted[0][0], beside.submit(exact_for, *wanted[0]).result)]
        exact = dict(zip(formats, results(pool, exact_for, wanted, "exact CG"), strict=True))
        calls = [(task, grounds[_format(task)], exact[_format(task)]) for task in tasks]
        return results(pool, measure, calls, "runs")


def _start_up() -> None:
    """Nothing, but a worker must import this module to learn so."""


def _ground(system: System, options: Options, light: bool) -> Ground:
    with np.errstate(over="ignore"):
        return ground_for(system, options.numbers(), light)


def _format(task: Task) -> str:
    return task.options.arithmetic.partition("+")[0]


def _predict(tasks: list[Task], grounds: dict[str, Ground], light: bool, budget: float) -> None:
    """Warn if the study is likely to be slow."""
    numbers = {t.options.arithmetic: t.options for t in tasks}
    arithmetics = {name: options.numbers() for name, options in numbers.items()}
    running = pairs = 0.0
    exact: dict[str, float] = {}
    for task in tasks:
        ground, Q = grounds[_format(task)], task.system.matrix
        arithmetic = arithmetics[task.options.arithmetic]
        steps = _likely_steps(task, ground, arithmetic)
        in_floats = isinstance(ground.target, tuple)
        gauge = arithmetic_named("float64") if in_floats else Multiprecision(ground.bits)
        measuring = _MEASURING * rates.rounded_step(Q, gauge)
        measuring += _LEAST_CALLS * rates.on_vector(0, gauge)
        running += steps * rates.rounded_step(Q, arithmetic) + (_SETTING_UP + steps) * measuring
        planes = _FLOAT_PLANES if in_floats else ground.bits / _PLANE_BITS + 1
        pairs += rates.all_pairs(planes * steps, Q.n)
        ended = min(steps, Q.n)
        precision = ground.bits + _LOST_BITS * ended
        exact[_format(task)] = min(budget, rates.enclosing(Q, rates.LANCZOS, precision, ended))
    if light:
        prediction.warn_once("this study", running, "ask for fewer runs or fewer steps")
    else:
        more = pairs + sum(exact.values())
        remedy = _LIGHT if more > running else "ask for fewer runs or steps, or for --light"
        prediction.warn_once("this study", running + more, remedy)


def _likely_steps(task: Task, ground: Ground, arithmetic: Arithmetic) -> float:
    """Half of what the Chebyshev bound allows, and no more than is usual."""
    plan = task.plan
    if task.options.steps is not None and not plan.tolerance:
        return plan.steps
    # Left to itself, a run levels off at about the unit round-off.
    tolerance = float(min(max(plan.tolerance or 0, arithmetic.unit_roundoff), 1))
    digits = max(math.log(2 / max(tolerance, 1e-300)), 1)
    return min(plan.steps, 5 * task.system.n, math.sqrt(_likely_condition(ground)) * digits / 4)


def _likely_condition(ground: Ground) -> float:
    """κ, or what the least eigenvalue implies where κ was not found, as in a light study."""
    if ground.condition_number is not None:
        return ground.condition_number
    largest = ground.norm if ground.system.M is None else _LARGEST_WITH_M
    return largest / ground.least_eigenvalue if largest and ground.least_eigenvalue else math.inf
