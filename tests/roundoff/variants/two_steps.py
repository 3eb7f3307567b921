"""s-step CG for s = 2: each call minimises f over a plane that is conjugate to the last."""

from dataclasses import dataclass

from cgref import State

steps_per_call = 2


@dataclass(frozen=True, kw_only=True)
class Plane(State):
    p: object  # with d, a conjugate basis of the plane
    Qp: object


def _state(space, x, g, earlier, scalar):
    def conjugated(v, pairs):
        for u, Qu in pairs:
            v = v - space.dot(v, Qu) / space.dot(u, Qu) * u
        return v

    z = space.precondition(g)
    d = conjugated(-z, earlier)
    Qd = space.Q(d)
    p = conjugated(space.precondition(space.Q(z)), earlier)
    gz, dQd = space.dot(g, z), space.dot(d, Qd)
    return Plane(
        x=x, g=g, z=z, d=d, Qd=Qd, gz=gz, dQd=dQd, alpha=scalar, beta=scalar, p=p, Qp=space.Q(p)
    )


def start(space, x):
    return _state(space, x, space.Q(x) - space.b, [], None)


def step(space, s):
    overlap = space.dot(s.p, s.Qd) / s.dQd
    basis = [(s.d, s.Qd), (s.p - overlap * s.d, s.Qp - overlap * s.Qd)]
    x, g = s.x, s.g
    for u, Qu in basis:
        length = -space.dot(g, u) / space.dot(u, Qu)
        x, g = x + length * u, g + length * Qu
    return _state(space, x, g, basis, 1)
