"""The global names that a piece of syntax reads, binds and changes."""

import __future__

import ast
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

_EXPORTS = re.compile(r"save|write|dump|to_|tofile|plot|show|print|close")
_Function = ast.FunctionDef | ast.AsyncFunctionDef
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@dataclass(frozen=True)
class _Names:
    """What one statement does with global names."""

    read_now: frozenset[str]
    read_later: frozenset[str]
    bound: frozenset[str]
    bound_by_global: frozenset[str]  # in a function or class that declares them `global`


def compiled(node: ast.stmt, filename: str = "") -> CodeType:
    """Its code, in which annotations are only text."""
    flags = __future__.annotations.compiler_flag
    code: CodeType = compile(ast.Module([node], []), filename, "exec", flags, dont_inherit=True)
    return code


def read_now(node: ast.stmt) -> set[str]:
    """Read when the statement runs."""
    return set(_names(node).read_now)


def read_later(node: ast.stmt) -> set[str]:
    """Read when a function that it defines is called."""
    return set(_names(node).read_later)


def bound(node: ast.stmt) -> set[str]:
    """Given a value by the statement. "*" stands for names that cannot be foreseen."""
    if isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
        return {"*"}
    if ast.get_docstring(ast.Module([node], [])) is not None:
        return {"__doc__"}  # each statement is run as a module of its own
    return set(_names(node).bound) | ({"*"} if read_now(node) & {"globals", "exec"} else set())


def changed(node: ast.stmt) -> set[str]:
    """Changed in place or through `global`, by the statement or by a function that it defines."""
    found = set()
    for part in ast.walk(node):
        match part:
            case ast.Attribute(ctx=ast.Store()) | ast.Subscript(ctx=ast.Store()):
                found.add(root(part))
            case ast.Call(func=ast.Name(id="setattr"), args=[owner, *_]):
                found.add(root(owner))
    return found & (read_now(node) | read_later(node)) | _names(node).bound_by_global


def told(node: ast.stmt) -> set[str]:
    """Those whose method is called for its effect, as in `table.update(...)`."""
    found = set()
    for part in ast.walk(node):
        match part:
            case ast.Expr(value=ast.Call(func=ast.Attribute() as method)):
                found |= set() if _EXPORTS.match(method.attr) else {root(method)}
            case ast.FunctionDef(decorator_list=marks) | ast.ClassDef(decorator_list=marks):
                found |= {root(mark) for mark in marks if "." in ast.unparse(mark).split("(")[0]}
    return found & (read_now(node) | read_later(node))


def root(node: ast.expr) -> str:
    """The `a` of `a.b[c](d)`."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


@lru_cache(maxsize=4096)
def _names(node: ast.stmt) -> _Names:
    # Only the syntax is read: both bytecode and `symtable` change with the version of Python.
    parts = list(_walk([node]))
    now, later = _read(parts), set[str]()
    by_global: set[str] = set()
    # Each scope comes with the locals of the functions around it, and whether it runs later.
    todo = [(part, set[str](), False) for part in parts if _inside(part)]
    while todo:
        scope, hidden, deferred = todo.pop()
        inner = list(_walk(_inside(scope)))
        declared = {name for part in inner if isinstance(part, ast.Global) for name in part.names}
        by_global |= declared & _assigned(inner)
        hidden = hidden | {parameter.name for parameter in getattr(scope, "type_params", ())}
        if isinstance(scope, ast.ClassDef):
            # A class's own names hide nothing: its `x = x` reads the global, as its methods do.
            now |= _read(inner) - (hidden - declared - _assigned(inner))
            hidden = hidden | {"__class__"}
        else:
            hidden = (hidden | _locals(scope, inner)) - declared
            deferred = deferred or not isinstance(scope, ast.ListComp | ast.SetComp | ast.DictComp)
            (later if deferred else now).update(_read(inner) - hidden)
        todo += [(part, hidden, deferred) for part in inner if _inside(part)]
    return _Names(
        read_now=frozenset(now),
        read_later=frozenset(later),
        bound=frozenset(_assigned(parts)),
        bound_by_global=frozenset(by_global),
    )


def _walk(nodes: list[ast.AST]) -> Iterator[ast.AST]:
    """Like `ast.walk`, but it keeps to one scope and leaves annotations out."""
    todo = list(nodes)  # no recursion, which a long sum would exhaust
    while todo:
        node = todo.pop()
        yield node
        todo += _outside(node)


def _outside(node: ast.AST) -> list[ast.AST]:
    """The parts of a node that belong to the scope in which it stands."""
    if isinstance(node, _Function | ast.Lambda):
        defaults = filter(None, node.args.defaults + node.args.kw_defaults)
        return [*getattr(node, "decorator_list", ()), *defaults]
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords]
    if isinstance(node, _Comprehension):
        # All that it assigns but its loop variables is assigned by `:=`, which reaches out.
        leaked = _assigned(list(_walk(_inside(node)))) - _loop_variables(node)
        return [node.generators[0].iter, *(ast.Name(name, ast.Store()) for name in leaked)]
    if isinstance(node, ast.AnnAssign):
        if node.value:
            return [node.target, node.value]
        return list(ast.iter_child_nodes(node.target))  # `x: int` gives x no value
    if sys.version_info >= (3, 12) and isinstance(node, ast.TypeAlias):
        return [node.name]
    return list(ast.iter_child_nodes(node))


def _inside(node: ast.AST) -> list[ast.AST]:
    """The parts of a node that belong to a scope of its own. Most nodes have none."""
    if isinstance(node, _Function | ast.ClassDef):
        return [*node.body]
    if isinstance(node, ast.Lambda):
        return [node.body]
    if isinstance(node, _Comprehension):
        first, *others = node.generators
        results = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        return [first.target, *first.ifs, *others, *results]
    if sys.version_info >= (3, 12) and isinstance(node, ast.TypeAlias):
        return [node.value]
    return []


def _read(parts: list[ast.AST]) -> set[str]:
    found = set()
    for part in parts:
        match part:
            case ast.Name(id=name, ctx=ast.Load()) | ast.AugAssign(target=ast.Name(id=name)):
                found.add(name)
    return found


def _assigned(parts: list[ast.AST]) -> set[str]:
    found = set()
    for part in parts:
        match part:
            case ast.Name(id=name, ctx=ast.Store()):
                found.add(name)
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                found.add(part.name)
            case ast.alias() if part.name != "*":
                found.add(part.asname or part.name.partition(".")[0])
            case ast.ExceptHandler() | ast.MatchAs() | ast.MatchStar() if part.name:
                found.add(part.name)
            case ast.MatchMapping() if part.rest:
                found.add(part.rest)
    return found


def _locals(scope: ast.AST, parts: list[ast.AST]) -> set[str]:
    """The names that a function or a comprehension keeps to itself, unless declared `global`."""
    if isinstance(scope, _Comprehension):
        return _loop_variables(scope)
    found = _assigned(parts)
    if isinstance(scope, _Function | ast.Lambda):
        found |= {arg.arg for arg in ast.iter_child_nodes(scope.args) if isinstance(arg, ast.arg)}
    for part in parts:
        match part:  # these give a name no value, but do make it local
            case ast.Name(id=name, ctx=ast.Del()) | ast.AnnAssign(target=ast.Name(id=name)):
                found.add(name)
    return found


def _loop_variables(node: _Comprehension) -> set[str]:
    return _assigned([part for loop in node.generators for part in ast.walk(loop.target)])
