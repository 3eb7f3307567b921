"""Letting a definition survive the lack of what it does not depend on."""

import ast
import copy
import re
from collections.abc import Callable

from cgref.validation.targets.python.names import bound, root

# Any other decorator might change the result, so it is not left out.
_HARMLESS = re.compile(
    r"(?i)jit\b|compile|profil|tim(e|ing)|no_grad|inference_mode|typecheck|typed|beartype"
    r"|register|export|deprecat|override|doc|log|cache|slot|tf\.function"
)


class MissingBase:
    """Stands for a base class that could not be imported. It offers nothing."""

    def __init__(self, *args: object, **kwargs: object) -> None:
        pass


def tolerant(node: ast.stmt, missing: Callable[[str], bool]) -> ast.stmt:
    """The statement, less harmless decorators and bases that are `missing`.

    It needs `__missing_base__` and `__failed__(*names)` among its builtins.
    """
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node
    made = copy.copy(node)
    made.decorator_list = [
        mark
        for mark in node.decorator_list
        if not (_HARMLESS.search(ast.unparse(mark)) and _lacks(mark, missing))
    ]
    if isinstance(made, ast.ClassDef):
        present = [base for base in made.bases if not missing(root(base))]
        if present != made.bases:
            made.bases = present or [ast.Name("__missing_base__", ast.Load())]
        own = {name for part in made.body for name in bound(part)}
        made.body = [
            _attempted(tolerant(part, lambda name: name not in own and missing(name)))
            for part in made.body
        ]
    return ast.fix_missing_locations(made)


def _lacks(mark: ast.expr, missing: Callable[[str], bool]) -> bool:
    return any(missing(part.id) for part in ast.walk(mark) if isinstance(part, ast.Name))


def _attempted(node: ast.stmt) -> ast.stmt:
    if isinstance(node, ast.Expr) or not (names := bound(node)):  # a docstring must stay first
        return node
    call = ast.Call(ast.Name("__failed__", ast.Load()), [ast.Constant(n) for n in names], [])
    handler = ast.ExceptHandler(ast.Name("Exception", ast.Load()), None, [ast.Expr(call)])
    return ast.copy_location(ast.Try([node], [handler], [], []), node)
