"""CG that puts the true gradient back every twenty steps."""

from dataclasses import dataclass

from cgref import State
from cgref.methods import cg

TRUE = cg.Forms(alpha="standard", beta="fletcher-reeves", gradient="true")


@dataclass(frozen=True, kw_only=True)
class Counted(State):
    k: int


def start(space, x):
    return Counted(**vars(cg.start(space, x)), k=0)


def step(space, s):
    k = s.k + 1
    return Counted(**vars(cg.step(space, s, cg.STANDARD if k % 20 else TRUE)), k=k)
