"""Every variant's step produces the iterates of `definition`.

The variant runs beside `definition` with primed names. One induction shows that each field of its
state equals what the field is meant to hold.
"""

from collections.abc import Callable
from functools import partial
from graphlib import TopologicalSorter
from itertools import accumulate

from cgproofs.kernel import rules
from cgproofs.kernel.rules import Theorem, implies
from cgproofs.kernel.terms import FALSE, Term, replace
from cgproofs.tactics.derived import Stuck, cases
from cgproofs.tactics.outline import ancestry
from cgproofs.theorems import one_step
from cgproofs.theorems.conjugate_gradient import ConjugateGradient
from cgproofs.trusted.agreement import Scale, sigma
from cgproofs.trusted.extraction import COEFFICIENTS, LATER, OPENING, Recurrence, Stage
from cgproofs.trusted.notation import plain
from cgproofs.trusted.sets import FIRST
from cgproofs.trusted.symbols import g, j, k, m, x
from cgproofs.trusted.syntax import both, each, equal, members, nonzero, subterms
from cgproofs.trusted.tracing import Fold
from cgref.methods.own import CORE

_AT_EVERY_STEP = tuple(name for name in CORE if name not in COEFFICIENTS)


def carried(recurrence: Recurrence) -> list[str]:
    """The other fields, α and β among them, that CG's own or a divisor read from the last step."""
    own = vars(recurrence.state)
    formulas = {name: equation.args[1] for name, equation in recurrence.step.items()}
    owners = {own[name]: name for name in formulas}
    following = {equation.args[0]: name for name, equation in recurrence.step.items()}
    for name in (name for name in CORE if own[name] is None):
        raise Stuck(f"its step computes no {name}")
    pending = [*(formulas.get(name, own[name]) for name in CORE), *recurrence.divisors]
    met: dict[Term, None] = {}
    while pending:
        for term in subterms(pending.pop()):
            if term not in met and (found := owners.get(term) or following.get(term)):
                met[term] = None
                pending.append(formulas[found])
    return [owners[t] for t in met if t in owners and owners[t] not in _AT_EVERY_STEP]


def is_forgetful(scale: Scale) -> bool:
    """Whether σ_{k+1} is defined without σ_k, so that CG's last step gives its value."""
    return sigma(k) not in set(subterms(scale.following))


class Agreement:
    """A variant beside a run of `definition`. `meaning` says what its fields hold at step k.

    A field with no meaning is left free, and other meanings may speak of it. If the variant's
    first step has equations of its own, the fields that it carries are claimed only from step 1,
    so that they may speak of the step before.
    """

    def __init__(
        self,
        reference: ConjugateGradient,
        recurrence: Recurrence,
        meaning: dict[str, Term],
        scale: Scale | None,
    ) -> None:
        self.p, self.reference, self.recurrence = reference.p, reference, recurrence
        self.own, self.meaning, p = vars(recurrence.state), meaning, reference.p
        self.start = {name: p.given(e, "start") for name, e in recurrence.start.items()}
        self.steps = {
            (stage.when, name): p.given(each(k, m, stage.then(equation)), "step")
            for stage in recurrence.stages
            for name, equation in stage.equations.items()
        }
        self.scale = [p.given(e, "definition") for e in scale.equations] if scale else []
        self.forgets_sigma = scale is not None and is_forgetful(scale)
        p.obligations.add(recurrence.obligation)
        self.late = [n for n in carried(recurrence) if n in meaning] if recurrence.opening else []
        self.free = [n for n in carried(recurrence) if n not in meaning]
        stored = [n for n in recurrence.step if n in meaning and n not in COEFFICIENTS]
        self.stored = [name for name in stored if name not in self.late]
        self.abbreviated = [name for name in meaning if name not in recurrence.step]
        self._begun: list[Theorem] = []  # what `start` puts in the other fields
        self._safe: list[Theorem] = []
        self._coefficients: list[Theorem] = []

    def _field(
        self, name: str, index: Term, code: Theorem, knowledge: one_step.Knowledge
    ) -> Theorem:
        """That a field holds what it should. One of which nothing is claimed keeps its formula."""
        if name in self.free:
            knowledge.put_for_a_vector(code)
        try:
            return knowledge.prove(self._meant(name, index), code) if name in self.meaning else code
        except Stuck as stuck:
            raise Stuck(f"for {name} at step {plain(index)}, {stuck}") from None

    def _formulas(
        self, index: Term, known: list[Theorem], knowledge: one_step.Knowledge
    ) -> list[Theorem]:
        """That the abbreviated fields hold what they should."""
        shown = []
        for name in self.abbreviated:
            goal = self._meant(name, index)
            goals = list(
                accumulate(known, lambda t, e: replace(t, *e.conclusion.args), initial=goal)
            )
            theorem = knowledge.prove(goals[-1])
            for earlier, equation in reversed(list(zip(goals, known, strict=False))):
                if earlier is not theorem.conclusion:
                    result = rules.rewrite(earlier, theorem, equation)
                    theorem = self.p.note(result, "substituting", theorem, equation)
            shown.append(theorem)
        return shown

    def _meant(self, name: str, index: Term) -> Term:
        return replace(equal(self.own[name], self.meaning[name]), k, index)

    def theorems(self) -> list[Theorem]:
        """That each field holds what it should at every step, and that no divisor is zero."""
        p = self.p
        claim = [self._meant(name, k) for name in (*self.stored, *self.abbreviated)]
        if self.scale:
            claim.append(nonzero(sigma(k)))
        if self.late:
            claim.append(implies(LATER, both(*(self._meant(name, k) for name in self.late))))
        if self.recurrence.folds:
            claim.append(each(j, k + 1, self._meant("g", j)))
        invariant = p.induction(k, m + 1, both(*claim), self._base, self._step)
        by_products = (p.together(*shown) for shown in (self._coefficients, self._safe) if shown)
        return [invariant, *(p.along_the_way(invariant, m, shown, k) for shown in by_products)]

    def _base(self, goal: Term) -> Theorem:
        p = self.p
        known = {"x": p.given(equal(replace(self.own["x"], k, FIRST), x(0)), "the same start")}
        knowledge = one_step.at_the_start(self.reference, self.scale[:1])
        unclaimed = self.recurrence.start.keys() - {*self.stored, *self.free}
        for name in self._in_order(self.recurrence.start):
            code = p.substitute(self.start[name], *known.values())
            known[name] = code if name in unclaimed else self._field(name, FIRST, code, knowledge)
        self._begun = [code for name, code in known.items() if name not in self.stored]
        facts = list(known.values())
        facts += self._formulas(FIRST, facts, knowledge)
        if self.scale:
            facts.append(knowledge.not_zero(sigma(0)))
        if self.late:
            facts.append(self._vacuous(members(goal)[-1]))
        if self.recurrence.folds:
            facts.append(
                p.for_each(j, 1, lambda: p.at_the_only_index(j, known["g"], self._meant("g", j)))
            )
        return p.derive(goal, *facts)

    def _vacuous(self, goal: Term) -> Theorem:
        """If 0 < 0, then anything."""
        never, anything = goal.args
        with self.p.block(None, never):
            absurd = rules.by_contradiction(anything, self.p.order(FALSE))
        return self.p.note(rules.discharge(never, absurd), "the condition is false")

    def _step(self, hypothesis: Theorem, goal: Term) -> Theorem:
        p, stages, shown = self.p, self.recurrence.stages, []
        for stage in stages:
            if stage.when is None:
                following, *self._coefficients = self._stage(stage, hypothesis, goal)
                return following
            with p.block(
                ("Case ", equal(k, 0) if stage.when is OPENING else LATER, "."), stage.when
            ):
                shown.append(self._stage(stage, hypothesis, goal))
        following, *self._coefficients = (
            p.note(cases(LATER, later, first), "in both cases", first, later)
            for first, later in zip(*shown, strict=True)
        )
        return following

    def _stage(self, stage: Stage, hypothesis: Theorem, goal: Term) -> list[Theorem]:
        """The claim at k + 1, and then what α and β hold, for the steps of one stage."""
        p, parts = self.p, self.p.parts(hypothesis)
        known = [*parts[: len(self.stored)], *self._carried_into(stage, parts[-1])]
        earlier = parts[-1] if self.recurrence.folds else None
        knowledge = one_step.during_a_step(self.reference, stage.when, self._sigma(stage, parts))
        proved: dict[str, Theorem] = {}
        looped: list[Theorem] = []
        for name in self._in_order(stage.equations):
            if name == "g" and earlier is not None:
                for fold in self.recurrence.folds:
                    known.append(self._loop(fold, known, earlier, looped))
            code = p.substitute(self._code(stage, name), *known)
            proved[name] = self._field(name, k + 1, code, knowledge)
            known.append(proved[name])
        for divisor in stage.divisors:
            safe = self._not_zero(divisor, known, knowledge.not_zero)
            self._safe.append(safe if stage.when is None else self._under(stage.when, safe))
        self._safe += looped
        known += self._formulas(k + 1, known, knowledge)
        if self.scale:
            known.append(knowledge.not_zero(sigma(k + 1)))
        if self.late:
            late = p.together(*(proved[name] for name in self.late))
            known.append(self._under(replace(LATER, k, k + 1), late))
        if earlier is not None:
            newest, older = lambda: proved["g"], lambda: p.at(earlier, j)
            known.append(p.for_each(j, k + 2, lambda: p.split(j, k + 1, newest, older)))
        following = p.together(*(p.derive(part, *known) for part in members(goal)))
        return [following, *(proved[name] for name in COEFFICIENTS if not self.scale)]

    def _under(self, condition: Term, theorem: Theorem) -> Theorem:
        """If `condition`, then `theorem`."""
        result = rules.discharge(condition, theorem)
        self.p.sources[result] = theorem
        return result

    def _met(self, implication: Theorem) -> Theorem:
        """What follows, since the condition is that of the present stage."""
        result = rules.modus_ponens(implication, rules.assume(implication.conclusion.args[0]))
        self.p.sources[result] = implication
        return result

    def _code(self, stage: Stage, name: str) -> Theorem:
        equation = self.p.at(self.steps[stage.when, name], k)
        return equation if stage.when is None else self._met(equation)

    def _carried_into(self, stage: Stage, late: Theorem) -> list[Theorem]:
        """What the carried fields hold at step k: as `start` left them, or as is claimed."""
        if stage.when is OPENING:
            return [one_step.at_zero(self.p, code) for code in self._begun]
        return self.p.parts(self._met(late)) if self.late else []

    def _sigma(self, stage: Stage, hypotheses: list[Theorem]) -> list[Theorem]:
        """What is known of σ_k and σ_{k+1}."""
        if not self.scale:
            return []
        first, following = self.scale
        if stage.when is OPENING:
            return [one_step.at_zero(self.p, first), self.p.at(following, k)]
        if stage.when is LATER and self.forgets_sigma:
            return [self.p.at(following, index) for index in (k - 1, k)]
        return [self.p.derive(nonzero(sigma(k)), *hypotheses), self.p.at(following, k)]

    def _loop(
        self, fold: Fold, known: list[Theorem], earlier: Theorem, looped: list[Theorem]
    ) -> Theorem:
        """A pass over the earlier gradients leaves g₊ as it is, since it is orthogonal to each."""
        p, reference = self.p, self.reference
        first, turns = (p.given(equation, "step") for equation in fold.equations)

        def base(goal: Term) -> Theorem:
            return p.derive(goal, p.substitute(p.at(first, k), *known), reference.local().update)

        def step(hypothesis: Theorem, goal: Term) -> Theorem:
            code = p.substitute(p.at(turns, k, j), hypothesis, p.at(earlier, j))
            normal = p.at(reference.gradient_orthogonality, k + 1, j)
            zeros = []
            for quotient in dict.fromkeys(t for t in subterms(code.conclusion) if t.op == "/"):
                divisor = reference.divisor(quotient.args[1], reference.local(j))
                zeros.append(
                    p.derive(equal(quotient, 0), p.divide(quotient, divisor), normal, divisor)
                )
            return p.derive(goal, code, *zeros)

        unchanged = p.induction(j, k + 2, equal(fold.values(k, j), g(k + 1)), base, step)
        for divisor in fold.divisors:
            looped.append(p.for_each(j, k + 1, partial(self._not_zero_at_j, divisor, earlier)))
        return p.at(unchanged, k + 1)

    def _not_zero_at_j(self, divisor: Term, earlier: Theorem) -> Theorem:
        reason = partial(self.reference.divisor, now=self.reference.local(j))
        return self._not_zero(divisor, [self.p.at(earlier, j)], reason)

    def _not_zero(
        self, divisor: Term, known: list[Theorem], reason: Callable[[Term], Theorem]
    ) -> Theorem:
        """A divisor of the variant is not zero, for a `reason` that speaks only of `definition`."""
        p = self.p
        with p.block(None):
            zero = p.substitute(rules.assume(equal(divisor, 0)), *known)
        theirs = reason(zero.conclusion.args[0])
        theorem = rules.discharge(equal(divisor, 0), rules.modus_ponens(theirs, zero))
        used = ancestry(zero)
        return p.note(theorem, "substituting", theirs, *(fact for fact in known if fact in used))

    def _in_order(self, equations: dict[str, Term]) -> list[str]:
        """The fields, each after those that its formula uses, and after the free ones it means."""
        owners = {equation.args[0]: name for name, equation in equations.items()}
        needs = {}
        for name, equation in equations.items():
            meant = set(subterms(self.meaning[name])) if name in self.meaning else set()
            needs[name] = [owners[t] for t in subterms(equation.args[1]) if t in owners]
            needs[name] += [n for n in self.free if n in equations and self.own[n] in meant]
        return list(TopologicalSorter(needs).static_order())
