"""s-step CG in the monomial basis: Carson, Communication-Avoiding Krylov Subspace Methods, 2015.

One call builds a basis Y, takes all its inner products at once, and then takes s steps of CG on
coordinates in that basis.
"""

from cgref import State

steps_per_call = 4


def powers(space, v, count):
    """v, (M⁻¹Q)v, (M⁻¹Q)²v and so on."""
    return [v] if count == 1 else [v, *powers(space, space.precondition(space.Q(v)), count - 1)]


def shifted(p):
    """The coordinates of M⁻¹Q times the vector that has the coordinates p."""
    return [0, *p[:steps_per_call], 0, *p[steps_per_call + 1 : -1]]


def combined(weights, terms):
    """Σ weight · term, of scalars or of vectors."""
    products = [weight * term for weight, term in zip(weights, terms, strict=True)]
    return sum(products[1:], products[0])


def plus(u, factor, v):
    """u + factor · v, on coordinates."""
    return [a + factor * b for a, b in zip(u, v, strict=True)]


def step(space, s):
    """From step k to step k + steps_per_call. It starts as CG does."""
    Y = powers(space, s.d, steps_per_call + 1) + powers(space, s.z, steps_per_call)
    QY = [space.Q(v) for v in Y]
    G, h = [[space.dot(u, Qv) for Qv in QY] for u in Y], [space.dot(u, s.g) for u in Y]
    # The coordinates of the change in x, of d and of z.
    y, p, r = ([int(i == one) for i in range(len(Y))] for one in (-1, 0, steps_per_call + 1))
    gz = s.gz
    for _ in range(steps_per_call):
        alpha = gz / combined(p, [combined(p, row) for row in G])
        y, r = plus(y, alpha, p), plus(r, alpha, shifted(p))
        following = combined(r, plus(h, 1, [combined(y, row) for row in G]))
        beta, gz = following / gz, following
        p = plus([-entry for entry in r], beta, p)
    x, g, d = s.x + combined(y, Y), s.g + combined(y, QY), combined(p, Y)
    z, Qd = space.precondition(g), space.Q(d)
    gz, dQd = space.dot(g, z), space.dot(d, Qd)
    return State(x=x, g=g, z=z, d=d, Qd=Qd, gz=gz, dQd=dQd, alpha=alpha, beta=beta)
