"""What it takes for a variant to be called CG: the hypotheses allowed, and the claims required."""

from collections.abc import Sequence as Many
from dataclasses import dataclass

from cgproofs.kernel.rules import Theorem
from cgproofs.kernel.terms import SCALAR, Refused, Term, instance, replace, require
from cgproofs.trusted.audit import audit
from cgproofs.trusted.extraction import COEFFICIENTS, Recurrence
from cgproofs.trusted.notation import plain
from cgproofs.trusted.sets import FIRST
from cgproofs.trusted.symbols import g, k, m, x
from cgproofs.trusted.syntax import Sequence, each, equal, members, nonzero, subterms

sigma = Sequence("sigma", SCALAR)  # the variant's direction over CG's


@dataclass(frozen=True)
class Scale:
    """A definition of σ: its first value, and σ_{k+1} from σ_k and CG's step k."""

    first: Term
    following: Term

    @property
    def equations(self) -> tuple[Term, Term]:
        """They define a sequence, and so assume nothing."""
        used = {t for t in subterms(self.following) if t.op == "symbol" and t.label == sigma.name}
        defines = self.first.op == "number" and used <= {sigma(k)}
        require(defines and self.following.variables <= {k}, "sigma is not well defined")
        return equal(sigma(0), self.first), each(k, m, equal(sigma(k + 1), self.following))


def required(cg: Recurrence, scale: Scale | None) -> dict[str, Term]:
    """What each field of `State` must hold at step k.

    If the directions are scaled, α and β are the variant's own affair. The stopping rules read
    only the signs of gz and dQd, which are CG's either way.
    """
    held = dict(vars(cg.state))
    if scale is None:
        return held
    s = sigma(k)
    scaled = {"d": s * held["d"], "Qd": s * held["Qd"], "dQd": s * s * held["dQd"]}
    return {name: scaled.get(name, v) for name, v in held.items() if name not in COEFFICIENTS}


def audit_agreement(
    theorems: Many[Theorem], cg: Recurrence, own: Recurrence, scale: Scale | None
) -> None:
    """Refuse unless `theorems` show, from the two codes alone, that `own` is `cg`."""
    same_start = equal(replace(own.state.x, k, FIRST), x(0))
    givens = {*cg.equations, *own.equations, same_start, each(k, m, nonzero(g(k)))}
    audit(theorems, givens | set(scale.equations if scale else ()), {cg.obligation, own.obligation})
    for name, value in required(cg, scale).items():
        claim = equal(getattr(own.state, name), value)
        if name in COEFFICIENTS:
            _require_shown(theorems, m, replace(claim, k, k + 1))
        else:
            _require_shown(theorems, m + 1, claim)
    if scale is not None:
        _require_shown(theorems, m + 1, nonzero(sigma(k)))


def _require_shown(theorems: Many[Theorem], stop: Term, claim: Term) -> None:
    """Some theorem says, for each 0 ≤ k < stop, `claim` and perhaps more."""
    for theorem in theorems:
        body = instance(theorem.conclusion, k).args[-1].args[-1]
        if theorem.conclusion is each(k, stop, body) and claim in members(body):
            return
    raise Refused(f"it does not show that {plain(claim)}")
