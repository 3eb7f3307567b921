"""Pipelined CG with residual replacement: Ghysels and Vanroose, 2014. W stands for M⁻¹."""

from dataclasses import dataclass

from cgref import State

PERIOD = 50


@dataclass(frozen=True, kw_only=True)
class Pipelined(State):
    """CG's state, a count of the steps, and three products that are carried by recurrence."""

    k: int
    Qz: object
    WQd: object
    QWQd: object


def afresh(space, x, direction):
    """Every vector from its definition. `direction` makes d from g and z."""
    g = space.Q(x) - space.b
    z = space.precondition(g)
    d = direction(g, z)
    Qd = space.Q(d)
    WQd = space.precondition(Qd)
    vectors = {"x": x, "g": g, "z": z, "d": d, "Qd": Qd, "Qz": space.Q(z), "WQd": WQd}
    return vectors | {"QWQd": space.Q(WQd), "gz": space.dot(g, z), "dQd": space.dot(d, Qd)}


def start(space, x):
    """Step 0."""
    return Pipelined(**afresh(space, x, lambda g, z: -z), k=0)


def step(space, s):
    """From step k to step k + 1."""
    k, alpha = s.k + 1, s.gz / s.dQd
    x = s.x + alpha * s.d
    if k % PERIOD == 0:
        fresh = afresh(space, x, lambda g, z: space.dot(g, z) / s.gz * s.d - z)
        return Pipelined(**fresh, k=k, alpha=alpha, beta=fresh["gz"] / s.gz)
    g, z, Qz = s.g + alpha * s.Qd, s.z + alpha * s.WQd, s.Qz + alpha * s.QWQd
    gz, zQz = space.dot(g, z), space.dot(z, Qz)
    WQz = space.precondition(Qz)
    beta = gz / s.gz
    return Pipelined(
        x=x,
        g=g,
        z=z,
        d=beta * s.d - z,
        Qd=beta * s.Qd - Qz,
        Qz=Qz,
        WQd=beta * s.WQd - WQz,
        QWQd=beta * s.QWQd - space.Q(WQz),
        gz=gz,
        dQd=zQz - beta / alpha * gz,
        alpha=alpha,
        beta=beta,
        k=k,
    )
