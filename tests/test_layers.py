import ast
import functools
import graphlib
import re
from pathlib import Path

import mom

LAYERS = [
    *("version", "errors", "constants"),
    *("runtime", "io", "linalg", "special", "quadrature", "kernels", "fmm", "materials", "mesh", "basis", "singular"),
    *("operators", "fields", "physics", "results", "problem", "solvers", "planning", "section", "jobs"),
]
ROOT = Path(mom.__file__).parent
MODULES = {".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")}
del MODULES["mom.__init__"]  # it names the public objects of every layer


@functools.cache
def imports_of(module):
    """Those inside functions count too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            members = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {member if member in MODULES else node.module for member in members}
    return {
        name if name in MODULES else f"{name}.__init__" for name in found if name.split(".")[0] in ("mom", "mom_cli")
    }


def test_imports_point_one_way():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    assert not [(module, other) for module in MODULES for other in imports_of(module) if layer(other) > layer(module)]


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports_of(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_the_layers_that_solve_ask_the_physics():
    """They neither name one kind of it, nor look at a mesh's materials, nor tell `Traces` from a `Space`."""
    kinds = r"\b(Conductor|Composite|SoundSoft|Filling|has_materials|layout_of)[(),\n]|physics(\.name)? (==|!=|is|in) "
    tests = re.compile(rf"{kinds}|mesh\.materials|isinstance\(.*\b(Traces|Space)\b")
    layers = "basis", "singular", "operators", "fields", "problem", "solvers", "planning", "jobs"
    solving = {name: path.read_text("utf-8") for name, path in MODULES.items() if name.split(".")[1] in layers}
    found = [(name, match[0]) for name, text in solving.items() for match in tests.finditer(text)]
    # These two record and interpolate what the user gave, whatever solves it.
    assert sorted(found) == [("mom.jobs.frequency", "mesh.materials"), ("mom.jobs.interpolant", "mesh.materials")]
