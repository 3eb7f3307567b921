"""The work of a study: what it will cost, and which process does each part."""

import math
from concurrent.futures import Executor

import numpy as np

from cgref.engines import prediction
from cgref.engines.options import Options
from cgref.problems.problem import System
from cgref.roundoff.reference import EXACT_SECONDS, Ground, exact_for, ground_for
from cgref.roundoff.runs import Run, Task, measure
from cgref.roundoff.sweeps import results, workers

_WORTH_A_POOL = 100_000  # entries × steps, over all runs
_RUN_SECONDS, _STEP_SECONDS = 1e-2, 7e-4  # of measuring, however small the problem
_LIGHT = "--light (light=True) leaves out exact CG and the pairs of directions, and is far quicker"


def measured_runs(
    tasks: list[Task], executor: Executor | None, light: bool, seconds: float | None
) -> list[Run]:
    """Each task, measured against the exact side of its format."""
    # The data is always rounded to nearest, so one exact side serves every mode of a format.
    formats = {_format(task): task for task in tasks}
    work = sum(t.system.n * min(t.plan.steps, 5 * t.system.n) for t in tasks)
    with workers(executor, len(tasks), work > _WORTH_A_POOL) as pool:
        asked = [(task.system, task.options, light) for task in formats.values()]
        first = pool if len(asked) > 1 else executor  # the prediction need not wait for a pool
        grounds = dict(zip(formats, results(first, _ground, asked, "solutions"), strict=True))
        numbers = {t.options.arithmetic: t.options for t in tasks}
        each = {
            name: prediction.step_seconds(asked[0][0], o.numbers()) for name, o in numbers.items()
        }
        running = sum(
            _RUN_SECONDS
            + _likely_steps(t, grounds[_format(t)]) * (_STEP_SECONDS + each[t.options.arithmetic])
            for t in tasks
        )
        if light:
            prediction.announce("this study", running, "ask for fewer runs or fewer steps")
            return results(pool, measure, [(t, grounds[_format(t)], None) for t in tasks], "runs")
        budget = EXACT_SECONDS if seconds is None else seconds
        measuring = sum(_measuring_seconds(t, grounds[_format(t)]) for t in tasks)
        measuring += sum(min(budget, _exact_seconds(t, grounds[f])) for f, t in formats.items())
        remedy = _LIGHT if measuring > running else "ask for fewer runs or steps, or for --light"
        prediction.announce("this study", running + measuring, remedy)
        needed = {name for name in formats if any(t.moves() for t in tasks if _format(t) == name)}
        wanted = [(grounds[f], t.plan.steps * (f in needed), seconds) for f, t in formats.items()]
        if pool is None and needed and work > _WORTH_A_POOL:  # one run: exact CG goes beside it
            with workers(None, 2, True) as beside:
                assert beside is not None
                return [
                    measure(tasks[0], wanted[0][0], beside.submit(exact_for, *wanted[0]).result)
                ]
        exact = dict(zip(formats, results(pool, exact_for, wanted, "exact CG"), strict=True))
        calls = [(task, grounds[_format(task)], exact[_format(task)]) for task in tasks]
        return results(pool, measure, calls, "runs")


def _ground(system: System, options: Options, light: bool) -> Ground:
    with np.errstate(over="ignore"):
        return ground_for(system, options.numbers(), light)


def _format(task: Task) -> str:
    return task.options.arithmetic.partition("+")[0]


def _likely_steps(task: Task, ground: Ground) -> float:
    """Half of what the Chebyshev bound allows, and no more than is usual."""
    if not task.plan.tolerance:
        return task.plan.steps
    digits = max(math.log(2 / max(float(min(task.plan.tolerance, 1)), 1e-300)), 1)
    root = math.sqrt(ground.condition_number or math.inf)
    return min(task.plan.steps, 5 * task.system.n, root * digits / 4)


def _exact_seconds(task: Task, ground: Ground) -> float:
    steps = min(_likely_steps(task, ground), task.system.n)
    return task.system.n * steps * (3e-6 + 2e-9 * steps)


def _measuring_seconds(task: Task, ground: Ground) -> float:
    """Roughly, and from sizes alone."""
    n, steps = task.system.n, _likely_steps(task, ground)
    entries = len(task.system.matrix.values) + 10 * n
    if isinstance(ground.target, tuple):
        return steps * (5e-4 + 1.5e-8 * entries) + 4e-10 * n * steps**2
    planes = ground.bits / 32 + 1
    return 1e-6 * steps * entries + 4e-11 * n * (planes * steps) ** 2
