"""Seeded rewrites of a solver's text that change no number. The solver is the function `cg`.

Each step edits a tree in place. One that renames parameters returns {old name: new name}.
"""

import ast
import random
from functools import partial

LOCALS = ["x", "r", "p", "b", "solution", "residual", "direction", "x0", "alpha", "beta", "k"]
PARAMETERS = ["x0", "x_true", "solution", "tol", "maxiter", "M", "n", "callback", "b", "A"]
PARAMETERS += ["eps", "damping"]
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
SCOPES = (ast.FunctionDef, ast.Lambda, *COMPREHENSIONS)


def solver(tree):
    return next(node for node in tree.body if getattr(node, "name", None) == "cg")


def parameters(tree):
    return [argument.arg for argument in solver(tree).args.args]


def within(node, kinds=ast.AST):
    """The nodes below `node` that are in its scope, parents first."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, kinds):
            yield child
        if not isinstance(child, SCOPES):
            yield from within(child, kinds)


def stored(node):
    return {name.id for name in within(node, ast.Name) if isinstance(name.ctx, ast.Store)}


def read(node):
    """The names whose values `node` takes from outside."""
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Load) else set()
    names = set().union(*map(read, ast.iter_child_nodes(node)))
    if isinstance(node, ast.AugAssign):
        return names | stored(node)
    if isinstance(node, ast.Lambda):
        return names - {argument.arg for argument in node.args.args}
    if isinstance(node, COMPREHENSIONS):
        return names.difference(*map(stored, node.generators)) | read(node.generators[0].iter)
    return names


def identifiers(tree):
    fields = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name"}
    return {getattr(node, fields[type(node)]) for node in ast.walk(tree) if type(node) in fields}


def fresh(tree, name):
    return fresh(tree, name + "_") if name in identifiers(tree) else name


def statement(text):
    return ast.parse(text).body[0]


def expression(text):
    return statement(text).value


def replace(tree, old, *new):
    for parent in ast.walk(tree):
        for field, value in ast.iter_fields(parent):
            if value is old:
                setattr(parent, field, *new)
            elif isinstance(value, list) and old in value:
                at = value.index(old)
                value[at : at + 1] = new


def head(node):
    """The expression that a statement evaluates first, if it has one."""
    return getattr(node, "value", None) or getattr(node, "test", getattr(node, "iter", None))


def some(items, rng):
    """At least one of the items, in their order."""
    chosen = rng.sample(items, rng.randint(1, len(items)))
    return [item for item in items if item in chosen]


def computations(tree, rng):
    """Some of the solver's computations, each before any that contains it."""
    kinds = (ast.BinOp, ast.Call, ast.Compare, ast.IfExp)
    found = list(within(solver(tree), kinds))
    chosen = rng.sample(found, min(len(found), rng.randint(2, 6)))
    return [node for node in reversed(found) if node in chosen]


def wrap_lines(tree, rng):
    nodes = [node for node in within(solver(tree), ast.stmt) if head(node)]
    chosen = some(nodes, rng)
    for node in nodes:
        if node in chosen or isinstance(node, ast.For | ast.While):
            # A tree holds no layout, but a name is printed as it is, whatever it holds.
            replace(node, head(node), ast.Name(broken(head(node), rng), ast.Load()))


def broken(node, rng):
    """Inside parentheses a line may end before any part of an expression."""
    text = ast.unparse(node)
    parts = [part for part in ast.walk(expression(text)) if isinstance(part, ast.expr)]
    starts = sorted({0, *(part.col_offset for part in some(parts, rng))})
    lines = [text[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    return "(\n" + "".join(f"{' ' * 12}{line.rstrip()}\n" for line in lines) + " " * 8 + ")"


def rename(tree, names):
    # Whatever already has one of the new names gives way.
    displaced = identifiers(tree) & set(names.values()) - set(names)
    names = names | {name: fresh(tree, name) for name in displaced}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]


def misnamed(old, pool, rng):
    """A name from the pool for each old one, and never its own."""
    while True:
        names = dict(zip(old, rng.sample(pool, len(old)), strict=True))
        if len(pool) == 1 or all(name != names[name] for name in old):
            return names


def rename_locals(tree, rng):
    old = stored(solver(tree)) - set(parameters(tree))
    pool = old | set(LOCALS) - identifiers(tree)
    rename(tree, misnamed(sorted(old), sorted(pool), rng))


def rename_parameters(tree, rng, pool=None):
    names = misnamed(parameters(tree), pool or parameters(tree), rng)
    rename(tree, names)
    return names


def reorder_parameters(tree, rng):
    signature = solver(tree).args
    defaults = dict(zip(signature.args[::-1], signature.defaults[::-1], strict=False))
    signature.args = list(misnamed(signature.args, signature.args, rng).values())
    signature.defaults = []
    # A default that now comes before a required parameter has to go.
    for argument in reversed(signature.args):
        if argument not in defaults:
            break
        signature.defaults.insert(0, defaults[argument])


def for_to_while(tree, rng):
    for loop in list(within(solver(tree), ast.For)):
        if ast.unparse(getattr(loop.iter, "func", loop.iter)) == "range":
            replace(tree, loop, *counting(tree, loop, rng))


def counting(tree, loop, rng):
    """A counter of its own leaves the loop variable with the final value that `for` gives it."""
    bounds = [ast.unparse(bound) for bound in loop.iter.args]
    start, stop = bounds if len(bounds) > 1 else ("0", *bounds)  # a stride is refused here
    count = fresh(tree, "count")
    before = [statement(f"{count} = {start}")]
    shared = [node.names for node in ast.walk(tree) if isinstance(node, ast.Nonlocal)]
    if not stop.isidentifier() or stop in stored(loop).union(*shared):
        # `range` reads its bound only once, and the loop or a helper may change it.
        limit = fresh(tree, "limit")
        before.append(statement(f"{limit} = {stop}"))
        stop = limit
    opening = []
    if loop.target.id in read(solver(tree)):
        opening.append(statement(f"{loop.target.id} = {count}"))
    advance = statement(f"{count} += 1")
    # `continue` would skip a count at the end.
    early = any(within(loop, ast.Continue)) or rng.random() < 0.3
    body = [advance, *loop.body] if early else [*loop.body, advance]
    return [*before, ast.While(expression(f"{count} < {stop}"), opening + body, loop.orelse)]


def define(tree, body, inputs, nested):
    """Add a helper and return the text of its call. A nested one reads its inputs in place."""
    function = solver(tree)
    variables = stored(function) | set(parameters(tree))
    passed = [] if nested else sorted(inputs & variables)
    call = f"{fresh(tree, 'helper')}({', '.join(passed)})"
    helper = statement(f"def {call}: pass")
    helper.body = body
    if nested:
        function.body.insert(0, helper)
    else:
        replace(tree, function, helper, function)
    return call


def move_expressions(tree, rng, nested):
    for node in computations(tree, rng):
        call = define(tree, [statement(f"return {ast.unparse(node)}")], read(node), nested)
        replace(solver(tree), node, expression(call))


def straight_run(tree, rng):
    """Consecutive assignments, from a loop's body if one has any."""
    loops = list(within(solver(tree), ast.For | ast.While))
    runs = []
    for block in [*loops, solver(tree)]:
        if block in loops or not runs:
            ends = range(len(block.body) + 1)
            slices = [block.body[start:end] for end in ends for start in range(end)]
            runs += [run for run in slices if all(map(is_assignment, run))]
    return rng.choice(runs)


def is_assignment(node):
    return isinstance(node, ast.Assign | ast.AugAssign)


def move_statements(tree, rng, nested):
    run = straight_run(tree, rng)
    inputs, outputs = set(), set()
    for node in run:
        inputs |= read(node) - outputs
        outputs |= stored(node)
    names = ", ".join(sorted(outputs))
    body = [statement(ast.unparse(node)) for node in run]
    if outputs and nested:
        body.insert(0, statement(f"nonlocal {names}"))
    elif outputs:
        body.append(statement(f"return {names}"))
    call = define(tree, body, inputs, nested)
    replace(tree, run[0], statement(f"{names} = {call}" if outputs and not nested else call))
    for node in run[1:]:
        replace(tree, node)
    # `nonlocal` needs the solver itself to bind each name.
    for name in sorted(outputs - stored(solver(tree)) - set(parameters(tree))):
        solver(tree).body.insert(0, statement(f"{name} = None"))


def comprehend(tree, node):
    replace(tree, node, expression(f"[{ast.unparse(node)} for {fresh(tree, '_')} in range(1)][0]"))


def comprehensions(tree, rng):
    for node in computations(tree, rng):
        comprehend(tree, node)


def comprehension_opens_while(tree, rng):
    for_to_while(tree, rng)
    for loop in list(within(solver(tree), ast.While)):
        comprehend(tree, head(loop.body[0]))


def inner_for(tree, rng):
    for loop in list(within(solver(tree), ast.For | ast.While)):
        first = loop.body[0]
        if isinstance(first, ast.If):
            # The inner loop would catch a `break`, so only the test goes into it.
            flag = fresh(tree, "flag")
            loop.body.insert(0, statement(f"{flag} = {ast.unparse(first.test)}"))
            first.test = expression(flag)
        inner = statement(f"for {fresh(tree, '_')} in range(1): pass")
        inner.body = [loop.body[0]]
        loop.body[0] = inner


# Compositions keep this order. A helper at the top level could not see what a nested one
# assigns, and wrapped lines do not survive another step.
STEPS = {
    "for to while": for_to_while,
    "statements to a helper": partial(move_statements, nested=False),
    "expressions to helpers": partial(move_expressions, nested=False),
    "statements to a nested helper": partial(move_statements, nested=True),
    "expressions to nested helpers": partial(move_expressions, nested=True),
    "comprehensions": comprehensions,
    "a comprehension opens while": comprehension_opens_while,
    "an inner for": inner_for,
    "parameters permuted": rename_parameters,
    "parameters from a pool": partial(rename_parameters, pool=PARAMETERS),
    "parameters reordered": reorder_parameters,
    "locals renamed": rename_locals,
    "lines wrapped": wrap_lines,
}
KINDS = [*STEPS, "several"]


def rewrite(source, kind, seed):
    """The new source, and {old name: new name} for every parameter."""
    rng = random.Random(f"{kind} {seed}")
    chosen = rng.sample(list(STEPS), rng.randint(3, 6)) if kind == "several" else [kind]
    names = {name: name for name in parameters(ast.parse(source))}
    for step in sorted(chosen, key=list(STEPS).index):
        tree = ast.parse(source)
        renamed = STEPS[step](tree, rng) or {}
        names = {old: renamed.get(new, new) for old, new in names.items()}
        source = ast.unparse(tree)
    return source + "\n", names
