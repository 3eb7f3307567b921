"""Where a value was found among all that a solver gives back or holds."""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Origin(Enum):
    """The kind of thing that a value is, or is a part of."""

    RESULT = auto()
    INSTANCE = auto()
    ARGUMENT = auto()  # which the solver wrote to
    CALLBACK = auto()
    YIELD = auto()
    VARIABLE = auto()


@dataclass(frozen=True)
class Item:
    """`[key]`."""

    key: int | str

    def __str__(self) -> str:
        return f"[{self.key!r}]"


@dataclass(frozen=True)
class Attribute:
    """`.key`."""

    key: str

    def __str__(self) -> str:
        return f".{self.key}"


LAST = Item(-1)


@dataclass(frozen=True)
class Place:
    """Something with a name, and the way from it to one of its parts."""

    origin: Origin
    root: str
    way: tuple[Item | Attribute, ...] = ()

    def then(self, part: Item | Attribute) -> "Place":
        """The place of a part of what is here."""
        return replace(self, way=(*self.way, part))

    @property
    def name(self) -> str:
        """What the solver's author calls it; empty for an item that has only a number."""
        key = self.way[-1].key if self.way else self.root
        return key if isinstance(key, str) else ""

    @property
    def is_returned(self) -> bool:
        """Whether it is the result, or a part of that."""
        return self.origin is Origin.RESULT

    @property
    def is_in_tuple(self) -> bool:
        """Whether it is one of several values that are returned side by side."""
        return self.is_returned and len(self.way) == 1 and not self.name

    @property
    def expression(self) -> str:
        """As Python."""
        return self.root + "".join(map(str, self.way))

    def __str__(self) -> str:
        return f"{self.root}, in place" if self.origin is Origin.ARGUMENT else self.expression


RESULT = Place(Origin.RESULT, "result")
INSTANCE = Place(Origin.INSTANCE, "solver")
