"""Users' variants: right ones are proved, and wrong ones are not, even with no run to stop them."""

import json
from pathlib import Path

import pytest

import cgref
from cgproofs import catalogue, judging
from cgproofs.kernel.rules import assume
from cgproofs.kernel.terms import Refused, number
from cgproofs.trusted.agreement import Scale, audit_agreement, sigma
from cgproofs.trusted.extraction import extract
from cgproofs.trusted.symbols import W, k, x
from cgproofs.trusted.syntax import equal
from cgref.methods import variant_named
from own_variants import source

# Each is a right variant, and the change that makes its wrong twin.
REARRANGED = {
    "dai-yuan": ({"beta": "gz / dot(s.d, g - s.g)"}, {"beta": "gz / dot(s.d, g + s.g)"}),
    "hager-zhang": (
        {"beta": "dot((y := g - s.g), z - 2 * dot(s.d, g) / dot(s.d, y) * W(y)) / dot(s.d, y)"},
        {"beta": "dot((y := g - s.g), g - 2 * dot(s.d, g) / dot(s.d, y) * y) / dot(s.d, y)"},
    ),
    "saad, carrying a scalar": (
        {
            "first": "dot(Q(d), W(Q(d)))",
            "extra": "dot(Qd, W(Qd))",
            "beta": "alpha * s.extra / s.dQd - 1",
            "gz": "s.gz * (alpha * s.extra / s.dQd - 1)",
        },
        {"first": "dot(Q(d), Q(d))", "extra": "dot(Qd, Qd)"},
    ),
    "gropp, carrying Qz": (
        {
            "first": "Q(z)",
            "extra": "Qz",
            "z": "s.z + alpha * W(s.Qd)",
            "Qd": "beta * s.Qd - (Qz := s.extra + alpha * Q(W(s.Qd)))",
        },
        {"z": "s.z + alpha * s.Qd"},
    ),
    "d'azevedo, eijkhout and romine": (
        {"Qd": "beta * s.Qd - Q(z)", "dQd": "dot(z, Q(z)) - beta**2 * s.dQd"},
        {"dQd": "dot(z, Q(z)) - beta * s.dQd"},
    ),
    "convex combination": (
        {
            "x": "s.x + s.d / (s.dQd / s.gz)",
            "g": "0.5 * (Q(x) - space.b) + (s.g + alpha * s.Qd) / 2",
            "d": "(1 + beta) * ((t := beta / (1 + beta)) * s.d - (1 - t) * z)",
        },
        {"d": "(t := beta / (1 + beta)) * s.d - (1 - t) * z"},
    ),
}
WRONG = {name: right | change for name, (right, change) in REARRANGED.items()}
COUNTING = {"first": "0", "extra": "s.extra + 1"}
TRUE_OR_CARRIED = "Q(x) - space.b if {} else s.g + alpha * s.Qd"
BRANCHING = {
    "a period": COUNTING | {"g": TRUE_OR_CARRIED.format("(s.extra + 1) % 50 == 0")},
    "numpy's schedule": COUNTING
    | {
        "head": "import numpy as np\nAT = np.arange(50, 10**5, 50)",
        "g": TRUE_OR_CARRIED.format("s.extra in AT"),
    },
    "a set": COUNTING | {"g": TRUE_OR_CARRIED.format("s.extra not in {3, 30, 300}")},
    "a ratio of norms": {
        "head": "import math",
        "first": "dot(g, g) ** 0.5",
        "extra": "max(s.extra, math.sqrt(dot(g, g)))",
        "g": TRUE_OR_CARRIED.format("math.sqrt(dot(s.g, s.g)) / s.extra < 1e-8"),
    },
    "a hybrid beta": {"beta": "min(gz / s.gz, dot(z, g - s.g) / s.gz)"},
    "a first step by a counter": COUNTING
    | {"alpha": "s.gz / (dot(s.z, Q(s.z)) - (0 if s.extra < 1 else s.beta / s.alpha * s.gz))"},
    "a first step by None": {
        "alpha": "s.gz / (dot(s.z, Q(s.z)) - (0 if s.beta is None else s.beta / s.alpha * s.gz))"
    },
}
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.mark.parametrize("name", REARRANGED)
def test_a_rearrangement_is_proved(written, name):
    assert judging.judge(written(REARRANGED[name][0])).report.verdicts[0].failure is None


@pytest.mark.sweep
@pytest.mark.parametrize("name", WRONG)
def test_its_twin_is_refuted_and_has_no_proof(written, name, request):
    assert judging.judge(written(WRONG[name])).outcome == "refuted"
    request.getfixturevalue("proof_alone")
    assert judging.judge(written(WRONG[name])).outcome == "undecided"


@pytest.mark.parametrize("name", BRANCHING)
def test_each_way_of_a_branch_must_give_cg(written, name, proof_alone):
    right = BRANCHING[name]
    assert judging.judge(written(right)).report.verdicts[0].failure is None
    slips = {"Q(x) - space.b": "space.b - Q(x)", "g - s.g": "g + g", "(0 if": "(s.gz if"}
    for old, new in slips.items():
        wrong = {part: text.replace(old, new) for part, text in right.items()}
        if wrong != right:
            assert judging.judge(written(wrong)).outcome == "undecided"
            return
    pytest.fail("it has no wrong twin")


@pytest.mark.parametrize(
    "changes",
    [
        {"dQd": "-dot(d, Qd)", "alpha": "s.gz / dot(s.d, s.Qd)"},
        {"first": "dot(g, g)", "beta": "gz / s.gz if s.extra is not None else 0"},
        {"extra": "None if s.beta is None else gz", "beta": "gz / s.gz if s.extra is None else 0"},
        {"beta": "gz / s.gz * (s.gz - 12345) / (s.gz - 12345)"},
        {"extra": "1 / (s.gz - 12345)"},
        COUNTING | {"beta": "gz / s.gz * (s.extra < 999)"},
        COUNTING | {"beta": "0 if s.extra == 1 else gz / s.gz"},
        COUNTING | {"beta": "gz / s.gz if s.extra >= 2 else 0"},
        {"first": "999", "extra": "s.extra - 1", "beta": "gz / s.gz if s.extra else 0"},
        # In floats 1 / 49 * 49 is not 1.
        {"first": "1", "extra": "s.extra", "beta": "gz / s.gz * (s.extra / 49 * 49)"},
        {
            "first": "1",
            "extra": "1 if gz < 1e-99 else s.gz / s.gz",
            "beta": "gz / s.gz if s.beta is None else gz / s.gz * (s.extra / 49 * 49)",
        },
        {"g": "s.g + alpha * s.Qd + 0 * s.gz**0.5 * s.g if s.gz < 1e-99 else Q(x) - space.b"},
    ],
)
def test_the_proof_alone_covers_every_field_and_step(written, changes, proof_alone):
    assert judging.judge(written(changes)).outcome == "undecided"


@pytest.mark.sweep
def test_a_field_can_be_declared(written):
    mixed = {
        "first": "g + Q(d)",
        "extra": "g + beta * s.Qd - Q(z)",
        "g": "s.g + alpha * (s.extra - s.g)",
    }
    assert "field extra" in judging.judge(written(mixed)).report.verdicts[0].failure
    for formula, outcome in [("s.g + s.Qd", "proved"), ("s.g - s.Qd", "undecided")]:
        head = f"def holds(space, s): return dict(extra={formula})"
        assert judging.judge(written(mixed | {"head": head})).outcome == outcome


SCALED = {"alpha": "-dot(s.g, s.d) / s.dQd", "beta": "dot(z, s.Qd) / s.dQd"}


@pytest.mark.sweep
@pytest.mark.parametrize("factor", ["-1", "3", "s.gz", "1 / s.gz", "s.gz * alpha"])
def test_scaled_directions_are_proved(written, factor):
    judgement = judging.judge(written(SCALED | {"d": f"({factor}) * (beta * s.d - z)"}))
    assert (judgement.outcome, judgement.attempt.is_scaled) == ("proved", True)


def test_a_direction_that_is_always_reversed_is_proved(written):
    reversed_from_step_1 = {
        "alpha": "s.gz / s.dQd * (1 if s.beta is None else -1)",
        "d": "z + gz / s.gz * s.d * (-1 if s.beta is None else 1)",
    }
    assert judging.judge(written(reversed_from_step_1)).outcome == "proved"


GROUPED = """\
from dataclasses import dataclass, replace
from cgref import State

@dataclass(frozen=True, kw_only=True)
class S(State):
    base: object
    y: object
    rhs: object
    k: int

def start(space, x):
    g = space.Q(x) - space.b
    z = space.precondition(g)
    Qd = space.Q(-z)
    scalars = dict(gz=space.dot(g, z), dQd=space.dot(-z, Qd), k=0)
    return S(x=x, g=g, z=z, d=-z, Qd=Qd, **scalars, {begin})

def step(space, s):
    alpha = s.gz / s.dQd
    base, y, rhs, g = s.base, s.y + alpha * s.d, s.rhs, s.g + alpha * s.Qd
    if s.k % 500 == 499:
        g = space.Q(y) - rhs
        if space.dot(g, g) < 1e-6:
            base, y, rhs = base + y, 0 * y, -g
    z = space.precondition(g)
    gz = space.dot(g, z)
    d = gz / s.gz * s.d - z
    s = replace(s, x=base + y, g=g, z=z, d=d, Qd=space.Q(d), alpha=alpha, beta=gz / s.gz)
    return replace(s, gz=gz, dQd=space.dot(d, s.Qd), base=base, y=y, rhs=rhs, k=s.k + 1)
"""


@pytest.mark.sweep
@pytest.mark.parametrize("begin", ["base=x, y=0 * x, rhs=-g", "base=0 * x, y=x, rhs=space.b"])
def test_group_updates_are_proved_and_their_slips_are_not(tmp_path, proof_alone, begin):
    text, path = GROUPED.format(begin=begin), tmp_path / "grouped.py"
    update = "base + y, 0 * y, -g"
    outcomes = {update: "proved", "base + y, 0 * y, rhs": "undecided", "y, 0 * y, -g": "undecided"}
    for written, outcome in outcomes.items():
        path.write_text(text.replace(update, written))
        assert judging.judge(path).outcome == outcome


@pytest.mark.sweep
def test_a_global_does_not_carry_one_trial_into_the_next(cli, written):
    head = "calls = []\ndef fresh(): return print('hello') or calls.append(1) or len(calls) < 40"
    path = written({"head": head, "beta": "gz / s.gz if fresh() else 0"})
    assert (
        json.loads(cli("prove", "--variant", path, "--format", "json").out)["outcome"]
        == "undecided"
    )


def test_a_scale_that_can_vanish_is_not(written, proof_alone):
    changes = SCALED | {"d": "(0 if s.gz < 1e-99 else 3) * (beta * s.d - z)"}
    assert judging.judge(written(changes)).outcome == "undecided"


@pytest.mark.sweep
def test_three_terms_are_proved_and_a_late_slip_is_not(tmp_path, proof_alone):
    text = (EXAMPLES / "three_terms.py").read_text("utf-8")
    (path := tmp_path / "v.py").write_text(text, "utf-8")
    assert judging.judge(path, with_smt=True).outcome == "proved"
    path.write_text(text.replace("s.k == 0", "s.k % 1000 == 0"), "utf-8")
    assert judging.judge(path).outcome == "undecided"


def test_the_audit_asks_for_every_claim_and_allows_no_other_hypothesis(written):
    reference = catalogue.Library().run("definition", True)
    method, cg = variant_named("standard"), reference.recurrence
    own = extract(method, W, "'")
    theorems = catalogue.built_in_agreement(reference, method).theorems
    audit_agreement(theorems, cg, own, None)
    for place in range(len(theorems)):
        with pytest.raises(Refused, match="does not show"):
            audit_agreement(theorems[:place] + theorems[place + 1 :], cg, own, None)
    with pytest.raises(Refused, match="assumes"):
        audit_agreement([*theorems, assume(equal(x(1), x(0)))], cg, own, None)
    with pytest.raises(Refused, match="not well defined"):
        audit_agreement(theorems, cg, own, Scale(number(1), sigma(k + 1) + 1))


def test_the_command(cli, written):
    only_with_M = cli("prove", "--variant", written(WRONG["hager-zhang"]), "--format", "json")
    said = json.loads(only_with_M.out)
    assert (only_with_M.status, said["without_preconditioner"]) == (1, "proved")
    assert said["counterexample"]["trial"]["M"] is not None
    either_way = cli("prove", "--variant", written(WRONG["dai-yuan"]))
    assert (either_way.status, "only with" in either_way.out) == (1, False)
    branching = cli("prove", "--variant", written({"beta": "max(gz / s.gz, 0)"}))
    assert (branching.status, "line 22" in " ".join(branching.out.split())) == (3, True)
    assert cli("prove", "--variant", "absent.py").refused("cannot read")


@pytest.mark.sweep
def test_a_late_branch_is_refuted_by_a_run_that_takes_it(cli, tmp_path):
    wrong = "space.b - Q(x) if s.extra == 200 else s.g + alpha * s.Qd"
    (path := tmp_path / "late.py").write_text(source(COUNTING | {"g": wrong}))
    example = json.loads(cli("prove", "--variant", path, "--format", "json").out)["counterexample"]
    problem = cgref.Problem(*(example["trial"][part] for part in ("Q", "b", "x0")))
    assert example["k"] == 202
    assert list(map(str, cgref.solve(problem, steps=202).x)) == example["expected"]
    assert example["found"] != example["expected"]


@pytest.mark.sweep
def test_several_steps_a_call(cli, written, tmp_path):
    text = (EXAMPLES / "s_step.py").read_text("utf-8")
    assert judging.judge(EXAMPLES / "s_step.py").outcome == "undecided"
    (path := tmp_path / "v.py").write_text(text.replace("steps_per_call", "S"), "utf-8")
    assert "steps_per_call = 4" in " ".join(cli("prove", "--variant", path).out.split())
    assert judging.judge(written({"head": "steps_per_call = 2"})).stride == 1
    assert cli("prove", "--variant", written({"head": "steps_per_call = 0"})).refused("1 or more")


@pytest.mark.sweep
def test_a_files_name_stays_text(cli, written):
    plain = written(BRANCHING["a first step by None"])
    path = plain.rename(plain.with_name("a$\\frac$ж.py"))
    latex, markdown = (
        cli("prove", "--variant", path, "--format", kind).out for kind in ("latex", "markdown")
    )
    assert latex.isascii()
    assert r"a\$\textbackslash{}frac\$[U+0436].py" in latex
    assert r"a\$\\frac\$ж.py" in markdown


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        *((f"wrong_{n}", "undecided") for n in ("class_counter", "numpy_random", "numpy_schedule")),
        *((name, "proved") for name in ("replace50", "rutishauser", "orthodir")),
        ("wrong_type_check", "undecided"),
    ],
)
def test_variants_written_elsewhere(data, name, outcome, proof_alone):
    assert judging.judge(data / "cases" / "variants" / f"{name}.py").outcome == outcome
