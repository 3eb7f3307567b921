"""CG by three terms, with no search direction: Saad, Iterative Methods, 2003, algorithm 6.19."""

from dataclasses import dataclass

from cgref import Space, State


@dataclass(frozen=True, kw_only=True)
class Remembering(State):
    """CG's state, a count of the steps, and what the step before left."""

    k: int = 0
    x_old: object = None
    g_old: object = None
    gz_old: object = None
    gamma: object = None
    rho: object = None


def start(space: Space, x: object) -> Remembering:
    """Step 0."""
    g = space.Q(x) - space.b
    z = space.precondition(g)
    Qd = space.Q(-z)
    gz, dQd = space.dot(g, z), space.dot(-z, Qd)
    return Remembering(x=x, g=g, z=z, d=-z, Qd=Qd, gz=gz, dQd=dQd, x_old=x, g_old=g)


def step(space: Space, s: Remembering) -> Remembering:
    """x and g come from the two before them. d is formed only to fill the state."""
    Qz = space.Q(s.z)
    gamma = s.gz / space.dot(s.z, Qz)
    rho = 1 if s.k == 0 else 1 / (1 - gamma / s.gamma * s.gz / s.gz_old / s.rho)
    x = rho * (s.x - gamma * s.z) + (1 - rho) * s.x_old
    g = rho * (s.g - gamma * Qz) + (1 - rho) * s.g_old
    z = space.precondition(g)
    gz = space.dot(g, z)
    alpha, beta = rho * gamma, gz / s.gz
    d = beta * s.d - z
    Qd = space.Q(d)
    dQd = space.dot(d, Qd)
    old = {"k": s.k + 1, "x_old": s.x, "g_old": s.g, "gz_old": s.gz, "gamma": gamma, "rho": rho}
    return Remembering(x=x, g=g, z=z, d=d, Qd=Qd, gz=gz, dQd=dQd, alpha=alpha, beta=beta, **old)
