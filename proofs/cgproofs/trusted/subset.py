"""The syntax of the part of Python in which a variant can be proved. docs/variants.md states it.

Code in the subset cannot change an object, reach the world outside, or ask what kind of number it
has. So a call depends on its arguments alone, and does to numbers what it does to terms.

What syntax cannot tell, such as whose attribute is read, is left to guards that are put into the
tree. `vocabulary` defines them, and every other name that the code can use.
"""

import ast
import re
from typing import Any

_SYNTAX = (
    *(ast.Import, ast.ImportFrom, ast.alias, ast.ClassDef, ast.FunctionDef, ast.Lambda),
    *(ast.arguments, ast.arg, ast.Call, ast.keyword, ast.Starred, ast.Return),
    *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.NamedExpr, ast.Expr, ast.Pass),
    *(ast.If, ast.IfExp, ast.For, ast.Break, ast.Continue),
    *(ast.Name, ast.Attribute, ast.Subscript, ast.Slice, ast.Load, ast.Store),
    *(ast.Tuple, ast.List, ast.Set, ast.Dict),
    *(ast.ListComp, ast.DictComp, ast.GeneratorExp, ast.comprehension),
    *(ast.BoolOp, ast.boolop, ast.Compare, ast.cmpop, ast.UnaryOp, ast.Not, ast.UAdd, ast.USub),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.BitAnd, ast.BitOr),
)
_NAME = re.compile(r"(?!__)[\w.]+")  # so neither one of Python's hooks, nor *
_SKIPPED = ("if __name__ == '__main__':", "from __future__ import annotations")
_ACTED_ON = re.compile("ClassVar|InitVar|KW_ONLY")  # the annotations that dataclasses reads


def guarded(source: bytes) -> ast.Module:
    """The tree of a file, with its guards. What is outside the subset becomes a refusal.

    The refusal replaces the whole function, so that one which is never called does no harm.
    """
    statements = [
        statement
        for statement in ast.parse(source).body
        if not ast.unparse(statement).startswith(_SKIPPED) or getattr(statement, "orelse", None)
    ]
    return ast.fix_missing_locations(ast.Module(_block(statements), type_ignores=[]))


def _is_allowed(node: ast.AST) -> bool:
    match node:
        case ast.Constant():
            return True
        case ast.Attribute(ctx=context) | ast.Subscript(ctx=context) if type(context) is ast.Store:
            return False
        case ast.Compare(ops=signs, comparators=sides):
            pairs = zip(signs, sides, strict=True)
            identities = [side for sign, side in pairs if isinstance(sign, ast.Is | ast.IsNot)]
            return all(ast.unparse(side) == "None" for side in identities)
        case ast.AnnAssign(annotation=kind) if _ACTED_ON.search(ast.unparse(kind)):
            return False
    names = [value for _, value in ast.iter_fields(node) if isinstance(value, str)]
    return isinstance(node, _SYNTAX) and all(map(_NAME.fullmatch, names))


class _Outside(Exception):
    """Carries the piece of source that is not in the subset."""


def _block(statements: list[ast.stmt]) -> list[ast.stmt]:
    try:
        return [_checked(statement, statement) for statement in statements]
    except _Outside as outside:
        (node,) = outside.args
        shown = ast.Constant(f"`{ast.unparse(node).splitlines()[0]}`")
        return [ast.Expr(_guard("refuse", node, shown))]


def _checked(node: Any, place: ast.AST) -> Any:
    """A copy of `node` with its guards, and without annotations. `place` is the piece around it."""
    if isinstance(node, list):
        return [_checked(part, place) for part in node]
    if not isinstance(node, ast.AST):
        return node
    place = node if hasattr(node, "lineno") else place
    if not _is_allowed(node):
        raise _Outside(place)
    parts: dict[str, Any] = {}
    for name, part in ast.iter_fields(node):
        if name in ("annotation", "returns") and part is not None:
            if any(isinstance(inner, ast.Call | ast.NamedExpr) for inner in ast.walk(part)):
                raise _Outside(part)
            parts[name] = ast.Constant(None)
        elif name == "body" and isinstance(node, ast.FunctionDef):
            parts[name] = _block(part)
        else:
            parts[name] = _checked(part, place)
    return _with_guard(ast.copy_location(type(node)(**parts), node))


def _with_guard(node: ast.AST) -> ast.AST:
    match node:
        case ast.Attribute(owner, name):
            return _guard("attribute", node, owner, ast.Constant(name))
        case ast.AugAssign(ast.Name(name) as target, sign, change):  # a list would change in place
            old = _guard("number", node, ast.Name(name, ast.Load()))
            return ast.copy_location(ast.Assign([target], ast.BinOp(old, sign, change)), node)
        case ast.BinOp(left, ast.Mod(), right):  # text % number would spell the number out
            return ast.BinOp(_guard("number", node, left), ast.Mod(), right)
        case ast.Compare(member, [ast.In()], [collection]):
            return _guard("in", node, member, collection)
        case ast.Compare(member, [ast.NotIn()], [collection]):
            return ast.UnaryOp(ast.Not(), _guard("in", node, member, collection))
        case ast.Set():
            return _guard("set", node, node)
        case ast.GeneratorExp():
            return _guard("iterator", node, node)
    return node


def _guard(name: str, place: ast.AST, *arguments: ast.expr) -> ast.Call:
    """A call of a guard. No name in a user's code can begin with <."""
    return ast.copy_location(ast.Call(ast.Name(f"<{name}>", ast.Load()), [*arguments], []), place)
