"""All that cgref learns from bytecode, which differs from one Python to the next.

A solver that was typed in or made by `exec` has no source, so its syntax cannot serve.
"""

import dis
import sys
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from types import CodeType, TracebackType

_GATHERING = "LIST_APPEND", "SET_ADD", "MAP_ADD"
_LEAVING = "RETURN_VALUE", "RETURN_CONST", "RAISE", "RERAISE", "JUMP"


@dataclass(frozen=True)
class Loop:
    """A `for` or a `while`. A line does not identify one: it may open two, or run twice a pass."""

    offset: int  # of the instruction that each pass begins with
    end: int  # and of the last that jumps back to it
    line: int
    outermost: bool


@cache
def _instructions(code: CodeType) -> tuple[dis.Instruction, ...]:
    return tuple(dis.get_instructions(code))


@cache
def loops_of(code: CodeType) -> dict[int, Loop]:
    """The loops of a function, by offset. Comprehensions, inlined from Python 3.12, are none."""
    instructions = _instructions(code)
    ends = {jump.argval: jump.offset for jump in instructions if _repeats(jump, code)}
    for instruction in instructions:
        if instruction.opname in _GATHERING:
            # Its argument reaches past one iterator for each `for` of the comprehension.
            around = sorted(top for top, end in ends.items() if top < instruction.offset < end)
            for top in around[::-1][: instruction.argval - 1]:
                del ends[top]
    lines = {i.offset: i.positions.lineno for i in instructions if i.positions}
    return {
        top: Loop(top, ends[top], line, not any(start < top < end for start, end in ends.items()))
        for top in ends
        if (line := lines.get(top))
    }


def _repeats(jump: dis.Instruction, code: CodeType) -> bool:
    if jump.opcode not in dis.hasjrel or jump.argval > jump.offset or "NO_INTERRUPT" in jump.opname:
        return False
    # From Python 3.12 the handlers of exceptions stand last, and jump back when they are done.
    return sys.version_info < (3, 12) or not jump.argval < _first_handler(code) < jump.offset


@cache
def _first_handler(code: CodeType) -> int:
    """The offset of the first instruction that only an exception leads to; -1 if there is none."""
    instructions = _instructions(code)
    targets = {i.argval for i in instructions if i.opcode in dis.hasjrel}
    for before, now in pairwise(instructions):
        if before.opname.startswith(_LEAVING) and now.offset not in targets:
            return now.offset
    return -1


def _names_loaded(instruction: dis.Instruction) -> tuple[str, ...]:
    """From Python 3.13 one instruction may load two names, or store one and load another."""
    operand = instruction.argval
    if "LOAD_" not in instruction.opname or instruction.opname == "LOAD_CONST":
        return ()
    if not isinstance(operand, tuple):
        return (operand,) if isinstance(operand, str) else ()
    return operand[1:] if instruction.opname.startswith("STORE") else operand


@cache
def returned_names(code: CodeType) -> frozenset[str]:
    """The variables and attributes that stand in a function's return statements."""
    located = [(i, i.positions) for i in _instructions(code) if i.positions and i.positions.lineno]
    lines: set[int] = set()
    for instruction, span in located:
        if instruction.opname == "RETURN_VALUE" and span.lineno and span.end_lineno:
            lines.update(range(span.lineno, span.end_lineno + 1))
    return frozenset(
        name for i, span in located if span.lineno in lines for name in _names_loaded(i)
    )


def attributes_needed(code: CodeType) -> list[str]:
    """The attributes that a method reads from `self` before it sets them."""
    first_use: dict[str, str] = {}
    for before, now in pairwise(_instructions(code)):
        is_of_self = _names_loaded(before)[-1:] == ("self",)
        if is_of_self and now.opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
            first_use.setdefault(now.argval, now.opname)
    return [name for name, use in first_use.items() if use != "STORE_ATTR"]


def names_read(code: CodeType) -> set[str]:
    """The names that a function reads, or lets a function within it read."""
    return {name for i in _instructions(code) for name in _names_loaded(i)} | set(code.co_cellvars)


def multiplies_matrices(code: CodeType) -> bool:
    """Whether a function uses `@`."""
    return any(i.opname == "BINARY_OP" and i.argrepr == "@" for i in _instructions(code))


def is_raise_statement(place: TracebackType) -> bool:
    """Whether an exception began at a `raise` or an `assert`, and so was meant."""
    return dis.opname[place.tb_frame.f_code.co_code[place.tb_lasti]] == "RAISE_VARARGS"
