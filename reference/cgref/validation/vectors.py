"""Test vectors: the suite's problems with exact iterates and tolerances, for any language."""

from pathlib import Path
from typing import Any

from cgref.engines.iterates import exact_iterates
from cgref.engines.solver import solve
from cgref.problems.problem import Problem
from cgref.problems.scalars import decimal_text
from cgref.support.documents import document
from cgref.support.errors import InputError
from cgref.support.output import write_atomically
from cgref.support.progress import track
from cgref.validation.precisions import ARITHMETICS
from cgref.validation.yardstick.black_box import BlackBox
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.envelope import ALLOWED, envelope_of
from cgref.validation.yardstick.suite import suite

_DIGITS = 30
_FRACTION_ROWS = 8  # past this, the fractions are too long to be of use


def write_vectors(folder: Path, seed: int) -> list[Path]:
    """One JSON file for each problem, and an index. All are made before any is written."""
    cases = suite(seed, single=True)
    chosen = [*cases.plain, *cases.preconditioned]
    files = {
        _file_name(case): _vector_json(case, seed) for case in track(chosen, "vectors", len(chosen))
    }
    files["index.json"] = document("vector-index", seed=seed, files=list(files))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}; name another"
        ) from None
    for name in files:
        if (path := folder / name).exists() and b'"format": "cgref-vector' not in path.read_bytes()[
            :80
        ]:
            raise InputError(f"{path} is not a test vector and would be lost; name another folder")
    for name, text in files.items():
        write_atomically(folder / name, text + "\n")
    return [folder / name for name in files]


def _file_name(case: Case) -> str:
    return "-".join(case.name.lower().replace(" x ", "x").replace(",", "").split()) + ".json"


def _vector_json(case: Case, seed: int) -> str:
    iterates, _ = exact_iterates(case.system, case.steps, 4 * _DIGITS + 16)
    envelopes = {name: envelope_of(case, ARITHMETICS[name]) for name in ("float32", "float64")}
    steps: list[dict[str, Any]] = [
        {
            "k": k,
            "x": [decimal_text(entry, _DIGITS) for entry in x],
            "tolerance": {
                name: float(f"{ALLOWED * e.width[k] * e.scale[k]:.2g}") if k <= e.horizon else None
                for name, e in envelopes.items()
            },
        }
        for k, x in enumerate(iterates)
    ]
    if case.n <= _FRACTION_ROWS:
        trace = solve(Problem(case.Q, case.b, case.x0), steps=case.steps, preconditioner=case.M)
        for record, step in zip(steps, trace, strict=True):
            record["exact"] = list(map(str, step.x))
    M = None if isinstance(case.M, BlackBox | None) else case.M.toarray().tolist()
    data = {
        "Q": case.matrix.toarray().tolist(),
        "b": case.b.tolist(),
        "x0": case.x0.tolist(),
        "M": M,
    }
    return document("vector", name=case.name, seed=seed, n=case.n, **data, steps=steps)
