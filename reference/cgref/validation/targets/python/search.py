"""Finding a call that works, by trying the likeliest first on a tiny problem."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from cgref.support.failure import Ending
from cgref.validation.targets.places import LAST
from cgref.validation.targets.python import candidates
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.entries import Construction, Entry
from cgref.validation.targets.python.forms import Form, Library
from cgref.validation.targets.python.glimpses import BEST_SCORE, Caller, Glimpse, Merit, whole_run
from cgref.validation.targets.python.hints import is_telling
from cgref.validation.targets.python.roles import Role

_MOST_CALLS = 1_200  # a few seconds' worth; a third of that if the names leave little to guess
_NEARBY_CALLS = 60  # that are tried after one that the names bear out has given a wrong vector
_OTHER_FORMS = 24  # that are tried on a call that works, but is not CG


@dataclass(frozen=True)
class Found:
    """A call, and what came of it."""

    call: Call
    seen: Glimpse

    @property
    def is_confirmed(self) -> bool:
        """Whether the run itself shows that the call is right."""
        stumbles = self.seen.returned.ends_in(Ending.RAISES, Ending.DECLINED)
        return self.seen.merit >= Merit.VALID and not stumbles and not self._has_broadcast

    @property
    def _has_broadcast(self) -> bool:
        """Whether a shape that cgref guessed may have made a square of x, read as a history."""
        convention, result = self.call.convention, self.seen.result
        is_mixed = (
            convention.b != convention.x
            or convention.A is Form.NUMPY_MATRIX
            or bool(self.call.named(Role.IDENTITY))
        )
        is_a_row = result is not None and result.way[-1:] == (LAST,)
        return is_mixed and is_a_row and self.seen.merit < Merit.CG

    @property
    def is_as_named(self) -> bool:
        """Whether it gives a vector on the call that its author's own names ask for."""
        call, entry, merit = self.call, self.call.entry, self.seen.merit
        sets_out = merit is Merit.SETS_OUT and not entry.constructor
        is_borne_out = all(
            (sets_out and role in (Role.Q, Role.B))
            or p.is_spare
            or (is_telling(p) and role in candidates.named_roles(p))
            for p, role in call.filled
        )
        is_usual = (
            entry.evident
            and entry.constructor is not Construction.SKIPPED
            and call.convention.A is not Form.OBJECT
            and not self._has_broadcast
            # No name says in what form it wants a preconditioner, or what it does with one.
            and (merit is Merit.SETS_OUT or not call.named(Role.IDENTITY))
            # With more, the names could mislead in a way that is not tried.
            and sum(p.required for p in entry.parameters) <= len(candidates.USUAL_ROLES)
        )
        return merit > Merit.NOTHING and is_borne_out and is_usual

    @cached_property
    def is_valid(self) -> bool:
        """Whether what this call gives can be held against the solver."""
        return self.is_confirmed or self.is_as_named

    @property
    def is_fatal(self) -> bool:
        """Whether further trials would cost a timeout or a process each."""
        return self.seen.returned.ends_in(Ending.HANGS, Ending.CRASHES)

    @property
    def score(self) -> tuple[int, ...]:
        """The larger, the better."""
        return self.is_valid, *self.seen.score


class Search:
    """Tries calls, and keeps the best."""

    def __init__(self, caller: Caller, single: bool, effort: float = 1) -> None:
        self._caller, self._single, self._effort = caller, single, effort
        self.trials = 0

    def best_of(self, entries: list[Entry]) -> Found | None:
        """The first call that gives CG's iterates, or else the one that comes nearest."""
        best = None
        for entry in entries:
            is_named = all(candidates.named_roles(p) for p in entry.parameters if p.required)
            share = 1 / 3 if is_named or entry is not entries[0] else 1
            if found := self._best_for(entry, int(_MOST_CALLS * self._effort * share)):
                best = _better(best, found)
                enough = Merit.VALID if entry.evident else Merit.CG
                if (found.is_valid and found.seen.merit >= enough) or found.is_fatal:
                    break
        return best

    def _best_for(self, entry: Entry, most: int) -> Found | None:
        likely = islice(candidates.likely_calls(entry, self._single), most)
        best = self._improved(None, likely, lambda found: found.is_valid)
        if best is None or not best.is_valid:
            return best
        best = self._improved(best, islice(likely, _NEARBY_CALLS), _is_settled)
        assert best is not None
        if not best.is_confirmed:  # then only its names speak for the call, and names can mislead
            best = self._renamed(best) or best
        best = self._in_the_other_container(best) or best
        forms = islice(candidates.in_other_forms(best.call, self._single), _OTHER_FORMS)
        return self._improved(best, forms, lambda found: found.seen.score == BEST_SCORE)

    def _tried(self, call: Call) -> Found:
        self.trials += 1
        return Found(call, whole_run(self._caller, call))

    def _improved(
        self, best: Found | None, calls: Iterable[Call], is_enough: Callable[[Found], bool]
    ) -> Found | None:
        if best and is_enough(best):
            return best
        for found in map(self._tried, calls):
            best = _better(best, found)
            if is_enough(best) or found.is_fatal:
                break
        return best

    def _in_the_other_container(self, best: Found) -> Found | None:
        """The call on lists for arrays or the reverse, if only that is CG.

        `[:]` copies a list and not an array. But lists that numpy turns into arrays on the way
        would only hide an alias, so x must come back as a list.
        """
        convention = best.call.convention
        other = {Library.NUMPY: Library.LISTS, Library.LISTS: Library.NUMPY}.get(convention.library)
        if other is None or convention.single or best.seen.merit is Merit.CG:
            return None
        found = self._tried(replace(best.call, convention=replace(convention, library=other)))
        keeps_to_it = other is Library.NUMPY or found.seen.result in found.seen.returned.lists
        is_cg = found.is_confirmed and found.seen.merit is Merit.CG
        return found if is_cg and keeps_to_it else None

    def _renamed(self, named: Found) -> Found | None:
        """A call against the names. A start of its own would make a b of any vector."""
        for found in map(self._tried, candidates.whatever_the_names(named.call)):
            if found.is_confirmed and found.seen.own_start is None:
                return found
            if found.is_fatal:
                break
        return None


def _better(best: Found | None, found: Found) -> Found:
    return found if best is None or found.score > best.score else best


def _is_settled(found: Found) -> bool:
    """Whether it is confirmed, and returns or says that it has not converged."""
    returned = found.seen.returned
    return found.is_confirmed and (returned.failure is None or returned.ends_in(Ending.REFUSES))
