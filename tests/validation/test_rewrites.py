"""A rewrite that changes no number must not turn a verdict round."""

import ast
import inspect
import random
import re
from collections import Counter
from itertools import cycle, islice
from types import SimpleNamespace

import numpy as np
import pytest

import cgref
from rewrites import KINDS, rewrite
from solvers import CAREFUL, PLAIN
from validation.test_styles import STYLES

BY_HAND = "lists, entry by entry"
# Each reads the global BETA, so a solver and its twin are one text, rewritten once.
SOLVERS = {
    "plain": PLAIN.replace("beta = ", "beta = BETA * "),
    "careful": CAREFUL.replace("beta = ", "beta = BETA * "),
} | {name: source for name, (source, _) in STYLES.items() if source.lstrip().startswith("def ")}
# What the solvers above lack: `continue`, a changing bound, a loop variable read afterwards.
AWKWARD = """
def cg(b, maxiter):
    x, k = b, -1
    for k in range(1, maxiter):
        if k % 2:
            continue
        maxiter -= 1
        x = x / 3 + k
        if k > 6:
            break
    else:
        x = -x
    return x, k
"""


def script(source, beta=1):
    return f"import numpy as np\n\nBETA = {beta}\n\n{source}"


def made(source):
    namespace = {}
    exec(source, namespace)
    return namespace["cg"]


def applies(kind, source):
    return kind != "for to while" or bool(re.search(r"^ *for \w+ in range", source, re.MULTILINE))


def choices(seed, count):
    """(solver, kind, seed of the rewrite): the kinds in turn, each on the least used solver."""
    rng = random.Random(seed)
    uses = Counter()
    for kind in islice(cycle(KINDS), count):
        names = [name for name in SOLVERS if applies(kind, SOLVERS[name])]
        rng.shuffle(names)
        name = min(names, key=lambda name: (uses[name], uses[name, kind]))
        uses.update([name, (name, kind)])
        yield name, kind, rng.randrange(10**6)


def label(name, kind, seed):
    return f"{name} / {kind} / {seed}"


def pairs(seed, count=70):
    """(label, correct source, twin source). Each source is a whole script that defines `cg`."""
    for name, kind, drawn in choices(seed, count):
        source, _ = rewrite(SOLVERS[name], kind, drawn)
        yield label(name, kind, drawn), script(source), script(source, beta=0.5)


def arguments(name, limit, seen):
    """A value for every parameter of every solver, under its original name."""
    rng = np.random.Generator(np.random.PCG64(0))
    root = rng.random((6, 6))
    A = root @ root.T + np.eye(6)
    b, x0, w = 1 + rng.random((3, 6))
    if name == "b a row and x a column":
        b, x0 = b[None], x0[:, None]
    if name == BY_HAND:
        return {"A": A.tolist(), "b": b.tolist(), "tol": 1e-6}
    return {
        **dict.fromkeys(["A", "ma", "H"], A),
        **dict.fromkeys(["b", "ru", "g"], b),
        **dict.fromkeys(["x0", "st", "x_true"], x0),
        **dict.fromkeys(["tol", "toll", "fe"], 1e-6),
        **dict.fromkeys(["maxiter", "N", "epsilon", "ho"], limit),
        **dict.fromkeys(["M", "C"], np.diag(w)),
        **dict.fromkeys(["dx", "mesh", "damping"], 0.3),
        "n": 6,
        "w": w,
        "E": SimpleNamespace(normal=A.dot),
        "f": lambda v, mesh: mesh * A @ v,
        "callback": lambda x: seen.append(x.copy()),
    }


def numbers(name, source, names=None, beta=1):
    """The bits of all that a solver gives back, with no steps, a few, and enough."""
    function = made(script(source, beta))
    names = names or {old: old for old in inspect.signature(function).parameters}
    seen = []
    for limit in (0, 4, 1000):
        values = arguments(name, limit, seen)
        try:
            result = function(**{new: values[old] for old, new in names.items()})
        except ValueError as error:
            if str(error) != "no convergence":
                raise
            result = error
        seen.extend(result if isinstance(result, tuple) else [result])
        seen.append(values["b"])  # one solver overwrites it
    return [part.tobytes() if isinstance(part, np.ndarray) else repr(part) for part in seen]


@pytest.fixture
def _fixed_random_start(monkeypatch):
    seeded = np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda: seeded(0))


@pytest.mark.usefixtures("_fixed_random_start")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_rewrite_changes_the_text_and_no_number(kind):
    for name, source in (SOLVERS | {"awkward": AWKWARD}).items():
        # Printing a tree changes the layout, which does not count as a rewrite.
        printed = ast.unparse(ast.parse(source)) + "\n"
        for seed in range(8 if kind == "several" else 2):
            new, names = rewrite(source, kind, seed)
            assert (new != printed) == applies(kind, source), label(name, kind, seed)
            assert numbers(name, new, names) == numbers(name, source), new


@pytest.mark.usefixtures("_fixed_random_start")
@pytest.mark.parametrize("name", SOLVERS)
def test_the_comparison_of_numbers_sees_a_slight_change_of_beta(name):
    source = SOLVERS[name]
    assert numbers(name, source) == numbers(name, source)
    assert numbers(name, source) != numbers(name, source, beta=1 + 1e-9)


def test_the_comparison_of_numbers_sees_one_bit_and_a_wrong_account_of_names():
    expected = numbers("plain", PLAIN)
    assert numbers("plain", PLAIN.replace("return x", "return np.nextafter(x, 9)")) != expected
    swapped = {"A": "A", "b": "x0", "x0": "b", "maxiter": "maxiter"}
    assert numbers("plain", PLAIN, swapped) != expected


def test_a_seed_fixes_the_pairs_and_they_are_spread_evenly():
    assert list(pairs(0, 14)) == list(pairs(0, 14)) != list(pairs(1, 14))
    names, kinds, _ = zip(*choices(0, 70), strict=True)
    assert Counter(kinds) == dict.fromkeys(KINDS, 5)
    assert {names.count(name) for name in SOLVERS} == {2, 3}


def check_verdicts(name, kind, seed):
    source, names = rewrite(SOLVERS[name], kind, seed)
    # Only a timeout cuts a long run short, and loops over entries need that.
    timeout = 1.5 if name == BY_HAND else None
    right = cgref.validate(made(script(source)), timeout=timeout)
    wrong = cgref.validate(made(script(source, beta=0.5)), timeout=timeout)
    story = f"{source}\nThe correct solver:\n{right}\nIts twin:\n{wrong}"
    assert right.verdict != "fail", story
    assert wrong.verdict != "pass", story
    # Misleading parameters may leave the validator unsure. Nothing else may.
    if all(old == new for old, new in names.items()):
        assert (right.verdict, wrong.verdict) == ("pass", "fail"), story


@pytest.mark.parametrize(
    ("name", "kind"), [("no limit and no tolerance", "an inner for"), ("plain", "several")]
)
def test_a_rewrite_keeps_the_verdicts(name, kind):
    check_verdicts(name, kind, seed=0)


@pytest.mark.sweep
@pytest.mark.parametrize("choice", list(choices(0, 70)), ids=lambda choice: label(*choice))
def test_every_kind_of_rewrite_keeps_the_verdicts(choice):
    check_verdicts(*choice)
