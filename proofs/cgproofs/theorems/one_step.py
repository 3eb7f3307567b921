"""All that CG's theorems say of one step, in a form that decides equations about it.

Everything is written in x_k, g_k, g_{k+1}, d_k and α_k; and for a variant that looks back, g_{k−1}
and α_{k−1}. Nothing here knows of any variant.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from cgproofs.kernel.rules import Theorem
from cgproofs.kernel.terms import Term, replace
from cgproofs.tactics.outline import ancestry
from cgproofs.tactics.proof import Proof
from cgproofs.tactics.simplifier import Simplifier
from cgproofs.theorems.conjugate_gradient import ConjugateGradient
from cgproofs.trusted.extraction import LATER, OPENING
from cgproofs.trusted.sets import FIRST
from cgproofs.trusted.symbols import Q, W, alpha, b, beta, d, g, k, x
from cgproofs.trusted.syntax import dot, equal, orthogonal


class Knowledge:
    """A simplifier, whose results become lines that cite the facts that they used."""

    def __init__(self, run: ConjugateGradient, algebra: Simplifier, facts: list[Theorem]) -> None:
        self._p, self._algebra, self._facts = run.p, algebra, facts

    def _noted(self, theorem: Theorem, *first: Theorem) -> Theorem:
        used = set(ancestry(theorem))
        return self._p.note(theorem, "", *first, *(f for f in self._facts if f in used))

    def prove(self, goal: Term, code: Theorem | None = None) -> Theorem:
        """An equation, perhaps from one with the same left side."""
        if code is None:
            return self._noted(self._algebra.prove(goal))
        return (
            code if code.conclusion is goal else self._noted(self._algebra.prove(goal, code), code)
        )

    def put_for_a_vector(self, equation: Theorem) -> None:
        """Use an equation for a vector that has not been met yet."""
        self._algebra.put_for_a_vector(equation)
        self._facts.append(equation)

    def not_zero(self, value: Term) -> Theorem:
        """value ≠ 0."""
        return self._noted(self._algebra.not_zero(value))


def at_the_start(run: ConjugateGradient, scale: Sequence[Theorem] = ()) -> Knowledge:
    """What is known of step 0. `scale` may give σ₀."""
    facts = [run.start["d"], run.p.derive(equal(b, Q(x(0)) - g(0)), run.start["g"])]
    algebra = Simplifier(facts)
    for definition in scale:
        algebra.solve_for(definition.conclusion.args[0], definition)
    return Knowledge(run, algebra, [*facts, *scale])


def during_a_step(
    run: ConjugateGradient, when: Term | None = None, scale: Sequence[Theorem] = ()
) -> Knowledge:
    """What is known of the step from k to k + 1: any step, the `OPENING` one, or a `LATER` one.

    `scale` may say that σ_k is not zero, or give its value, and then give σ_{k+1}.
    """
    p, now = run.p, run.local()
    vectors = [
        run.step("x"),
        run.step("d"),
        p.derive(equal(b, Q(x(k)) - g(k)), run.gradient()),
        _curvature(run, k),
    ]
    units = [now.alpha_nonzero, p.not_zero(run.gz(k), now.gz_positive)]
    units += [fact for fact in scale if fact.conclusion.op != "="]
    scalars = [run.downhill(), now.exact, p.at(run.gradient_orthogonality, k + 1, k)]
    ratios = {k: run.beta_ratio()}
    if when is OPENING:
        vectors.append(p.derive(equal(run.z(k), -d(k)), at_zero(p, run.start["d"])))
    elif when is LATER:
        then = run.local(k - 1)
        ratios[k - 1] = run.beta_ratio(k - 1)
        vectors += _looking_back(run, vectors[-1], units[1])
        units += [then.alpha_nonzero, p.not_zero(run.gz(k - 1), then.gz_positive)]
        scalars += [p.at(run.gradient_orthogonality, index, k - 1) for index in (k, k + 1)]
        scalars.append(run.downhill(k - 1))
    else:
        scalars.append(_across(run))
    others = cache(lambda: [fact for index in ratios for fact in _squares(run, index)])
    algebra = Simplifier(vectors, units, others)
    for index, ratio in ratios.items():
        algebra.solve_for(beta(index), ratio)
    for fact in (fact for fact in scale if fact.conclusion.op == "="):
        algebra.solve_for(fact.conclusion.args[0], fact)
    for fact in scalars:
        algebra.learn(fact)
    return Knowledge(run, algebra, [*vectors, *units, *ratios.values(), *scalars, *scale])


def at_zero(p: Proof, equation: Theorem) -> Theorem:
    """An equation of step 0, said of step k, where k is known to be 0."""
    goal = replace(replace(equation.conclusion, FIRST, k), FIRST - 1, k - 1)
    return p.at_the_only_index(k, equation, goal)


def _curvature(run: ConjugateGradient, index: Term) -> Theorem:
    """Qd = (g₊ − g)/α."""
    p, step = run.p, run.local(index)
    inverse = p.divide(1 / alpha(index), step.alpha_nonzero)
    change = g(index + 1) - g(index)
    return p.derive(equal(Q(d(index)), 1 / alpha(index) * change), step.update, inverse)


def _looking_back(run: ConjugateGradient, curvature: Theorem, gz_nonzero: Theorem) -> list[Theorem]:
    """x and d of step k − 1, and Lanczos's recurrence for Qz_k."""
    p, turn, earlier = run.p, run.step("d", k - 1), _curvature(run, k - 1)
    inverse = p.divide(1 / run.gz(k), gz_nonzero)
    direction = 1 / run.gz(k) * run.gz(k - 1) * (d(k) + run.z(k))
    lanczos = beta(k - 1) * earlier.conclusion.args[1] - curvature.conclusion.args[1]
    return [
        p.derive(equal(x(k - 1), x(k) - alpha(k - 1) * d(k - 1)), run.step("x", k - 1)),
        p.derive(equal(d(k - 1), direction), turn, run.beta_ratio(k - 1), inverse),
        p.derive(equal(Q(run.z(k)), lanczos), turn, earlier, curvature),
    ]


def _across(run: ConjugateGradient) -> Theorem:
    """⟨z₊, Qz⟩ = −⟨z₊, Qd⟩, the one fact that needs the step before."""
    p = run.p

    def goal(index: Term | int, following: Term | int) -> Term:
        return orthogonal(run.z(following), Q(run.z(index) + d(index)))

    def later() -> Theorem:
        then = run.local(k - 1)
        normal = (p.at(run.gradient_orthogonality, k + 1, index) for index in (k, k - 1))
        facts = then.update, *normal, then.alpha_nonzero
        older = p.derive(orthogonal(run.z(k + 1), Q(d(k - 1))), *facts)
        return p.derive(goal(k, k + 1), run.step("d", k - 1), older)

    return p.split(k, 0, lambda: p.derive(goal(0, 1), run.start["d"]), later)


def _squares(run: ConjugateGradient, index: Term) -> Iterator[Theorem]:
    """⟨v, Av⟩ ≠ 0, for the vectors of a step that cannot vanish."""
    p, now = run.p, run.local(index)
    with p.block(None):
        nonzero = [p.at(run.live, index), p.not_zero(d(index), now.dQd_positive)]
        nonzero += [p.not_zero(run.z(index), now.gz_positive)]
        Qd = p.not_zero(Q(d(index)), now.dQd_positive)
        nonzero += [Qd, p.not_zero(W(Q(d(index))), p.definite("W", Qd))]
        positive = [p.definite(A, v) for v in nonzero for A in ("W", "Q", None)]
        found = [p.not_zero(dot(*fact.conclusion.args[1].args), fact) for fact in positive]
    yield from found
