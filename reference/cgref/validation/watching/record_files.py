"""Reading the records that cgref.h and its relatives write, and joining those of several ranks."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cgref.formats.text import at_line, decode, located, numbered_lines, read_bytes
from cgref.support.errors import InputError, quoted
from cgref.validation.watching.record import COLUMNS, FACTS, Numbers, Record

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_VERSION = 1
_HEADING_LINES = 3
_AGAIN = "record the run again, each rank in a file of its own"
# How C libraries print what is not finite: nan(ind) is Microsoft's.
_NAN = re.compile(r"[-+]?nan\S*", re.IGNORECASE)


@dataclass(frozen=True)
class RankFile:
    """One rank's record."""

    path: Path
    rank: int
    ranks: int  # 0 if the writer could not tell
    rows: Numbers  # [step, column], in the order of COLUMNS
    is_closed: bool


def read_ranks(sources: Paths) -> list[RankFile]:
    """The files that these names or patterns stand for, checked to be all the ranks of one run."""
    names = [sources] if isinstance(sources, str | os.PathLike) else sources
    if not isinstance(names, Sequence) or not all(isinstance(n, str | os.PathLike) for n in names):
        raise InputError("a record is a file; give its name, a pattern, or a list of them")
    paths = {path.resolve(): path for name in names for path in _matches(os.fspath(name))}
    if not paths:
        raise InputError("no record is named; give one for each rank")
    files = [_read(path) for path in paths.values()]
    _require_every_rank(files)
    return sorted(files, key=lambda file: file.rank)


def joined(files: Sequence[RankFile]) -> Record:
    """The steps that every rank recorded."""
    steps = min(len(file.rows) for file in files)
    table = np.array([file.rows[:steps] for file in files], np.longdouble).transpose(2, 0, 1)
    return Record(table, is_cut_short=not all(file.is_closed for file in files))


def _matches(name: str) -> list[Path]:
    if os.path.lexists(name) or not re.search(r"[*?[]", name):
        return [Path(name)]
    if not (found := sorted(glob.glob(name))):
        raise InputError(f"no file matches {quoted(name)}; check the pattern")
    return [Path(path) for path in found]


def _require_every_rank(files: list[RankFile]) -> None:
    first = files[0]
    for other in files:
        if other.ranks != first.ranks:
            raise InputError(
                f"{first.path} and {other.path} are of runs with different numbers of ranks; "
                "give the records of one run"
            )
    if first.ranks == 0:
        return
    owners: dict[int, Path] = {}
    for file in files:
        if owners.setdefault(file.rank, file.path) != file.path:
            raise InputError(
                f"{owners[file.rank]} and {file.path} are both of rank {file.rank}; "
                "give the records of one run"
            )
    if len(owners) < first.ranks:
        missing = next(rank for rank in range(first.ranks) if rank not in owners)
        raise InputError(
            f"the run had {first.ranks} ranks, and the record of rank {missing} is missing; "
            "let each rank open a file of its own, and give them all"
        )


def _read(path: Path) -> RankFile:
    with located(path):
        lines = [
            (at, line) for at, line in numbered_lines(decode(read_bytes(path))) if line.split()
        ]
        _require_version(lines[0][1] if lines else "")
        is_closed = lines[-1][1].split() == ["end"]
        if is_closed or not lines[-1][1].endswith("\n"):  # a crash may cut a line anywhere
            lines.pop()
        if len(lines) < _HEADING_LINES:
            raise InputError(f"it ends within its heading; {_AGAIN}")
        with at_line(lines[1][0]):
            rank, ranks = _rank(lines[1][1])
        names = lines[2][1].split()
        if absent := [name for name in COLUMNS if name not in names]:
            raise InputError(f"it has no column {absent[0]}; {_AGAIN}")
        rows = []
        for at, line in lines[_HEADING_LINES:]:
            with at_line(at):
                rows.append(_row(line, names))
        if len({row[0] for row in rows}) > 1:
            raise InputError("n changes from one step to another; open a record for each solve")
        return RankFile(path, rank, ranks, np.reshape(rows, (-1, len(COLUMNS))), is_closed)


def _require_version(line: str) -> None:
    found = re.fullmatch(r"cgref-record\s+([0-9]{1,9})", line.strip())
    if not found:
        raise InputError(
            "it does not begin as a record does; write one with `cgref adapter cgref.h`, "
            "or give a log as --trace or --residuals"
        )
    if int(found[1]) != _VERSION:
        raise InputError(f"it is a record of version {found[1]}; upgrade cgref to read it")


def _rank(line: str) -> tuple[int, int]:
    found = re.fullmatch(r"rank\s+([0-9]{1,9})\s+of\s+([0-9]{1,9})", line.strip())
    if not found or int(found[1]) >= int(found[2]) > 0:
        raise InputError(f"{quoted(line.strip())} does not say which rank this is; {_AGAIN}")
    return int(found[1]), int(found[2])


def _row(line: str, names: list[str]) -> list[float]:
    # printf follows the locale, whose decimal mark may be a comma.
    words = _NAN.sub("nan", line).replace(",", ".").split()
    if len(words) != len(names):
        raise InputError(f"a step has {len(names)} numbers, and this has {len(words)}; {_AGAIN}")
    values = dict(zip(names, map(_number, words), strict=True))
    for name in FACTS:
        if not (0 <= values[name] < 2**53 and values[name].is_integer()):
            raise InputError(f"{name} is {values[name]:g}, which is not a count; {_AGAIN}")
    return [values[name] for name in COLUMNS]


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{quoted(word)} is not a number; {_AGAIN}") from None
