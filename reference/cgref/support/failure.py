"""How a call of other people's code can end without a result."""

from dataclasses import dataclass
from enum import Enum


class Ending(Enum):
    """Why there is no result. Where that can be a fault, the value is the code of its finding."""

    RAISES = "raises"
    CRASHES = "crashes"
    HANGS = "hangs"
    WRONG_SHAPE = "wrong-shape"
    WRONG_RESULT = "wrong-result"
    REFUSES = "refuses"  # by an exception raised on purpose, or by None: it has not converged
    DECLINED = "declined"  # the problem could not be given to it
    ENDLESS = "endless"  # cgref stopped it, after far more work than CG needs
    SLOW = "slow"  # cgref stopped it, for lack of time


@dataclass(frozen=True)
class Failure:
    """A call that gave no usable result."""

    ending: Ending
    detail: str  # to follow "it"
    lacks_a_name: bool = False  # whether it met an undefined name, which no argument could mend
