"""A user's variant as text, any of whose formulas can be changed."""

TEMPLATE = """\
from dataclasses import dataclass
from cgref import State
{head}
@dataclass(frozen=True, kw_only=True)
class Mine(State):
    extra: object = None

def start(space, x):
    Q, W, dot = space.Q, space.precondition, space.dot
    g = Q(x) - space.b
    z = W(g)
    d = -z
    return Mine(x=x, g=g, z=z, d=d, Qd=Q(d), gz=dot(g, z), dQd=dot(d, Q(d)), extra={first})

def step(space, s):
    Q, W, dot = space.Q, space.precondition, space.dot
    alpha = {alpha}
    x = {x}
    g = {g}
    z = {z}
    gz = {gz}
    beta = {beta}
    d = {d}
    Qd = {Qd}
    dQd = {dQd}
    return Mine(x=x, g=g, z=z, d=d, Qd=Qd, gz=gz, dQd=dQd, alpha=alpha, beta=beta, extra={extra})
"""
STANDARD = {
    "head": "",
    "first": "None",
    "extra": "None",
    "alpha": "s.gz / s.dQd",
    "x": "s.x + alpha * s.d",
    "g": "s.g + alpha * s.Qd",
    "z": "W(g)",
    "gz": "dot(g, z)",
    "beta": "gz / s.gz",
    "d": "beta * s.d - z",
    "Qd": "Q(d)",
    "dQd": "dot(d, Qd)",
}


def source(changes):
    return TEMPLATE.format(**STANDARD | changes)
