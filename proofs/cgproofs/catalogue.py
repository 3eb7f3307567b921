"""The theorems by name."""

from dataclasses import dataclass

from cgproofs.kernel.terms import Refused
from cgproofs.meanings import Meanings, guess
from cgproofs.tactics.proof import Proof
from cgproofs.theorems import errors, gram_schmidt, projection, rates, relatives, variants
from cgproofs.theorems.conjugate_gradient import ConjugateGradient
from cgproofs.theorems.directions import Directions
from cgproofs.theorems.library import Library, Part, Parts, of_cg, of_directions, with_and_without_M
from cgproofs.theorems.subspace import Subspace
from cgproofs.trusted.agreement import audit_agreement
from cgproofs.trusted.audit import audit
from cgproofs.trusted.extraction import Recurrence, extract
from cgproofs.trusted.symbols import W, identity
from cgref import methods
from cgref.methods.cg import BETA_FORMS, DEFINITION, STANDARD
from cgref.methods.family import method_named
from cgref.methods.method import Method

__all__ = ["NAMES", "Library", "Part", "Verdict", "agreement", "built_in_agreement", "prove"]


@dataclass(frozen=True)
class Verdict:
    """A named theorem: its parts if the kernel accepted them all, or else why not."""

    name: str
    summary: str
    parts: tuple[Part, ...]
    failure: str | None = None

    @property
    def proved(self) -> bool:
        """Whether every part was proved."""
        return self.failure is None

    @property
    def axioms(self) -> list[str]:
        """The named axioms that it rests on."""
        return sorted({a for part in self.parts for t in part.theorems for a in t.axioms})


def _subspace(_: Library) -> list[Part]:
    s = Subspace(Proof("any subspace S = span(v_0, .., v_{m-1})"))
    any_f = Subspace(Proof("any function F, and any subspace S = span(v_0, .., v_{m-1})"))
    method = Proof("one step of the method 'subspace' on S = span(v_0, .., v_{m-1})")
    return [
        Part(s.p, (s.sufficient, s.necessary)),
        Part(any_f.p, (any_f.necessary_when_smooth, any_f.sufficient_when_convex)),
        Part(method, tuple(projection.one_step(method))),
    ]


def _beta_forms(library: Library) -> list[Part]:
    """Each form on the runs of the two variants, and then in `step` itself."""
    parts = with_and_without_M(lambda _, run: [*run.beta_forms.values()])(library)
    for form in (form for form in BETA_FORMS if form not in (STANDARD.beta, DEFINITION.beta)):
        proof = Proof(f"m steps of preconditioned CG, variant 'standard' with beta '{form}'")
        run = ConjugateGradient(proof, methods.variant_named("standard", beta=form), W)
        parts.append(Part(proof, (run.beta_forms[STANDARD.beta], run.safe), echo=True))
    return parts


def _gram_schmidt(library: Library) -> list[Part]:
    run, basis = Directions.made(Proof("m steps of the method 'gram-schmidt' on vectors v"))
    return [
        *with_and_without_M(lambda _, cg: gram_schmidt.collapse(cg))(library),
        Part(run.p, (basis.basis, run.expanding_subspace, basis.safe, run.safe)),
    ]


def _zigzag(_: Library) -> list[Part]:
    anywhere = Proof("m steps of steepest descent")
    with_M = Proof("m steps of preconditioned steepest descent")
    ellipse = Proof("m steps of steepest descent on 'ellipse'; r_k = (99/101)^k, sigma_k = (-1)^k")
    return [
        Part(anywhere, tuple(relatives.zigzag(anywhere, identity))),
        Part(with_M, tuple(relatives.zigzag(with_M, W)), echo=True),
        Part(ellipse, tuple(relatives.on_the_ellipse(ellipse))),
    ]


def _memoryless_bfgs(_: Library) -> list[Part]:
    method = method_named("memoryless-bfgs")
    run = relatives.MemorylessBfgs(Proof("m steps of memoryless BFGS"), method, W)
    return [Part(run.p, (run.hestenes_stiefel, run.safe))]


def agreement(reference: ConjugateGradient, name: str, own: Recurrence, meanings: Meanings) -> Part:
    """That the recurrence `own` has the iterates of `reference`, a run of `definition`."""
    kind = "preconditioned CG" if reference.precondition is W else "CG"
    setting = f"m steps of {kind}: '{name}', primed, beside 'definition'"
    with reference.p.branch(setting) as proof:
        theorems = variants.Agreement(reference, own, meanings.held, meanings.scale).theorems()
    part = Part(proof, (*theorems, reference.safe))
    audit_agreement(part.theorems, reference.recurrence, own, meanings.scale)
    return part


def built_in_agreement(reference: ConjugateGradient, method: Method) -> Part:
    """`agreement`, for a method of cgref's own."""
    own = extract(method, reference.precondition, "'")
    return agreement(reference, method.name, own, guess(method, reference.recurrence, own))


def _variants(library: Library) -> list[Part]:
    reference = library.run("definition", True)
    others = [methods.variant_named(name) for name in methods.VARIANTS if name != "definition"]
    return [built_in_agreement(reference, method) for method in others]


_THEOREMS: dict[str, tuple[str, Parts]] = {
    "subspace-optimality": (
        "At a local minimiser on x_0 + S the gradient is orthogonal to S; if f is convex, "
        "that suffices.",
        _subspace,
    ),
    "exact-line-search": (
        "alpha is the only minimiser along d, and leaves the gradient orthogonal to d.",
        of_directions(lambda s: [s.exact_line_search]),
    ),
    "conjugate-independence": (
        "Nonzero Q-conjugate vectors are linearly independent.",
        of_directions(lambda s: [s.independence, s.none_in_span]),
    ),
    "expansion-coefficients": (
        "The step lengths are the coefficients of x* - x_0 in the directions.",
        of_directions(lambda s: s.expansion),
    ),
    "expanding-subspace": (
        "x_k minimises f over all the directions taken so far.",
        of_directions(lambda s: [s.normal, s.expanding_subspace]),
    ),
    "finite-termination": (
        "A conjugate direction method reaches x* in at most n steps.",
        of_directions(lambda s: [s.termination]),
    ),
    "krylov-gradients": (
        "The gradients span the Krylov spaces of g_0.",
        with_and_without_M(lambda library, run: [library.krylov(run).gradients]),
    ),
    "krylov-directions": (
        "The directions span the Krylov spaces of g_0.",
        with_and_without_M(lambda library, run: [library.krylov(run).directions]),
    ),
    "conjugacy": (
        "The directions are Q-conjugate.",
        with_and_without_M(lambda _, run: [run.conjugacy]),
    ),
    "gradient-orthogonality": (
        "The gradients are orthogonal.",
        with_and_without_M(lambda _, run: [run.gradient_orthogonality]),
    ),
    "alpha-forms": (
        "The two forms of alpha agree.",
        with_and_without_M(lambda _, run: [*run.alpha_forms.values()]),
    ),
    "beta-forms": (
        "The four forms of beta agree.",
        _beta_forms,
    ),
    "descent": (
        "Every step goes downhill, by a known amount.",
        with_and_without_M(lambda _, run: [run.descent]),
    ),
    "gram-schmidt-collapse": (
        "Q-Gram-Schmidt on the -g_k keeps one term, and gives CG's directions.",
        _gram_schmidt,
    ),
    "steepest-descent-zigzag": (
        "Steepest descent turns by right angles, and never ends on 'ellipse'.",
        _zigzag,
    ),
    "memoryless-bfgs": (
        "With exact line search, memoryless BFGS takes the Hestenes-Stiefel direction.",
        _memoryless_bfgs,
    ),
    "preconditioned": (
        "With M, the directions are Q-conjugate and the gradients M^-1-orthogonal.",
        of_cg(lambda _, run: [run.conjugacy, run.gradient_orthogonality], preconditioned=True),
    ),
    "variants-agree": ("Every variant produces the iterates of 'definition'.", _variants),
    **errors.THEOREMS,
    **rates.THEOREMS,
}

NAMES = tuple(_THEOREMS)


def prove(name: str, library: Library) -> Verdict:
    """Build and check one named theorem."""
    summary, build = _THEOREMS[name]
    try:
        parts = build(library)
        for part in parts:
            audit(part.theorems, part.proof.givens, part.proof.obligations)
    except Refused as refusal:
        return Verdict(name, summary, (), str(refusal))
    return Verdict(name, summary, tuple(parts))
