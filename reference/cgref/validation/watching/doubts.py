"""Signs that what was watched is not one CG on one system. Then no line may be blamed."""

import numpy as np

from cgref.validation.watching.record import Flags, Numbers, first_step
from cgref.validation.watching.relations import Relations

_PLACE = "make the call once Ap is made, and before x and r move"


def misreading(relations: Relations) -> str | None:
    """Why nothing found in the run can be trusted, and what would settle it."""
    record = relations.record
    is_off = any(check.is_off.any() for check in relations.checks.values())
    if record.batch_axes and (is_off or relations.r.is_projected.any()):
        axes = " and ".join(map(str, record.batch_axes))
        return (
            f"each slice along axis {axes} moves by an alpha of its own. If that is a batch of "
            "systems, watch one of them; if not, the inner products fail to sum over that axis"
        )
    if record.is_wrapped or not is_off:
        return None
    return _misplaced(relations) or _other_inner_product(relations)


def _misplaced(relations: Relations) -> str | None:
    """A call at the wrong place leaves vectors of two steps, which CG has made orthogonal."""
    dot, small = relations.record.dot, relations.rounding.unit**0.25

    def vanishes(value: Numbers, beside: Numbers, k: int) -> bool:
        return k < len(beside) and bool(abs(value[k]) < small[k] * abs(beside[k]))

    rho = dot("r", "z")
    crossed = dot("q", "p_old")
    if vanishes(dot("p", "q"), crossed[1:], 0) and vanishes(dot("p", "q_old"), crossed, 1):
        return f"p seems to be one step ahead of Ap; {_PLACE}"
    if vanishes(dot("p", "r"), rho, 0):
        return f"r seems to be one step ahead of p; {_PLACE}"
    record = relations.record
    # x − x_old = α·p gives (Ap)ᵀ(x − x_old) = rᵀz.
    is_along_p = vanishes(np.abs(record.moved_along("q")) - np.abs(rho), rho, 1)
    if is_along_p and relations.x.check.is_off[1]:
        return f"x seems to be one step ahead of r; {_PLACE}"
    return None


def _other_inner_product(relations: Relations) -> str | None:
    """Measured in the wrong inner product, α, β and A all look wrong, though the updates hold."""
    alpha = relations.alpha_of_r
    maps = (relations.operator, relations.preconditioner)
    is_unsymmetric = any(seen.symmetry.is_off.any() for seen in maps)
    if not (is_unsymmetric and alpha.check.is_off.any() and relations.beta.check.is_off.any()):
        return None
    return (
        "alpha, beta and the symmetry are all off, as they are if the solver's inner product is "
        "not the plain sum over the entries given. If it has weights or spans processes, give it "
        "as `dot`, or record every rank; leave out ghost entries. If it is meant to be the plain "
        "sum, it is wrong"
    )


def fitting_steps(relations: Relations) -> Flags:
    """The steps whose lines may be blamed. A wrapped solver may be of another form, whose products
    pass for CG's during one step; so the updates must be seen to fit at the next step too.
    """
    r, p = relations.r, relations.p.update
    if not relations.record.is_wrapped:
        return np.ones_like(r.is_plain)
    fits = (r.check.holds | ~r.check.applies) & ~p.check.is_off & ~relations.x.check.is_off
    so_far: Flags = np.logical_and.accumulate(fits)
    is_confirmed = np.logical_or.accumulate((so_far & r.is_plain)[::-1])[::-1]
    is_confirmed_later: Flags = np.append(is_confirmed[1:], False)
    return so_far & is_confirmed_later


def unfitting(relations: Relations) -> str | None:
    """For a wrapped solver: why its lines cannot all be judged, and what would settle it."""
    record = relations.record
    lines = [check for name, check in relations.checks.items() if "symmetry" not in name]
    if not record.is_wrapped or not lines:
        return None
    k = first_step(np.any([check.is_off for check in lines], axis=0))
    if k is None:
        return None
    passed = "A" if record.is_r_inferred else "A and M"
    remedy = "watch.step or cgref_step in its loop would settle it"
    if record.is_r_inferred:
        remedy = f"hand it watch.preconditioner(M) too, with no M if there is none; or {remedy}"
    return (
        f"from step {k}, what passed through {passed} does not fit the lines of standard CG. It "
        "may be another form, such as pipelined CG, apply them to other vectors too, or be wrong; "
        f"{remedy}"
    )
