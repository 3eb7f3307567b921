"""Which global names a statement reads, binds and changes, on every version of Python."""

import ast
import sys

import pytest

from cgref.validation.targets.python.names import bound, changed, read_later, read_now

GENERIC = pytest.mark.skipif(sys.version_info < (3, 12), reason="needs type parameters")

# The source, then what it reads now, reads later and binds.
CASES = {
    "comprehension": ("a = [f(i) for i in rows if i > low]", "f rows low", "", "a"),
    "first iterable": ("a = {i: j for i in i for j in g(i)}", "i g", "", "a"),
    "generator": ("a = (f(i) for i in rows)", "rows", "f", "a"),
    "comprehension in a function": ("def f(n): return [n * k for i in rows]", "", "k rows", "f"),
    "class": ("class A(Base, metaclass=Meta): x = x + y", "Base Meta x y", "", "A"),
    "method": ("class A:\n x = 1\n def m(self): return x, self, __class__", "", "x", "A"),
    "comprehension in a class": ("class A: x = [k * i for i in rows]", "k rows", "", "A"),
    "class in a function": ("def f(n):\n class A: x = n", "", "", "f"),
    "lambda": ("f = lambda x, y=d: x + y + z", "d", "z", "f"),
    "closure": ("def f(a): return lambda: a + b", "", "b", "f"),
    "defaults": ("def f(a=a, /, *r, b=c, d, **k): return a, b, d, r, k", "a c", "", "f"),
    "decorators": ("@jit(mode)\nasync def f(): await g()", "jit mode", "g", "f"),
    "annotated function": ("def f(a: A) -> B:\n c: C\n return c", "", "", "f"),
    "annotated value": ("x: T = y", "y", "", "x"),
    "annotation alone": ("x: T", "", "", ""),
    "global": ("def f():\n global n\n n += 1", "", "n", "f"),
    "global past a local": ("def f(n):\n def g():\n  global n\n  return n", "", "n", "f"),
    "nonlocal": ("def f(n):\n def g():\n  nonlocal n\n  n += 1", "", "", "f"),
    "walrus": ("print(y := x)", "print x", "", "y"),
    "walrus in a comprehension": ("[[y := i for i in row] for row in rows]", "rows", "", "y"),
    "walrus in a function": ("def f(): return [y := i for i in rows], y", "", "rows", "f"),
    "augmented": ("x += y", "x y", "", "x"),
    "augmented item": ("x[i] += y", "x i y", "", ""),
    "del": ("del x, y[i]", "y i", "", ""),
    "del in a function": ("def f():\n print(x)\n del x", "", "print", "f"),
    "imports": ("import a.b, c.d as e", "", "", "a e"),
    "star": ("from a import *", "", "", "*"),
    "exec": ("exec(text)", "exec text", "", "*"),
    "docstring": ("'Words.'", "", "", "__doc__"),
    "handler": ("try: pass\nexcept E as e: pass", "E", "", "e"),
    "match": ("match x:\n case [a, *b, {1: P(), **c}, _]: pass", "x P", "", "a b c"),
    "break": ("break", "", "", ""),
    "long sum": ("y = " + " + ".join(["x"] * 800), "x", "", "y"),
}


def statement(source):
    (node,) = ast.parse(source).body
    return node


@pytest.mark.parametrize(
    ("source", "now", "later", "binds"),
    [
        *(pytest.param(*case, id=name) for name, case in CASES.items()),
        pytest.param("def f[T](): return T, x", "", "x", "f", marks=GENERIC),
        pytest.param("type A[T] = B[T]", "", "B", "A", marks=GENERIC),
    ],
)
def test_what_is_read_and_bound(source, now, later, binds):
    node = statement(source)
    assert read_now(node) == set(now.split())
    assert read_later(node) == set(later.split())
    assert bound(node) == set(binds.split())


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("x[i] += 1", "x"),
        ("def f(a): a.x = b.x = 1", "b"),
        ("def f():\n global m, n\n n = m", "n"),
        ("def f():\n global y\n return [y := i for i in rows]", "y"),
        ("class A:\n global n\n n = 1", "n"),
    ],
)
def test_what_is_changed(source, names):
    assert changed(statement(source)) == set(names.split())
