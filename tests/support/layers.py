# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads from the package's source which file imports which, and whose private members it uses."""

import ast
import graphlib

TOP = "gnuradio.blockspread"

LAYERS = [
    {"_native", "_checks", "_requirements", "_version"},
    {"schemes"},
    {"receivers", "channels"},
    {"link"},
    {"network"},
    {"blocks", "radio"},
    {"lab"},
    {"cli", ""},
]
"""From the bottom up. The empty name is the package's own `__init__`."""
SIDEWAYS = {("radio", "blocks"), ("cli", "")}
"""The only imports between two packages of one layer."""

NAMED_TUPLE = {"_replace", "_asdict", "_fields", "_make"}
"""These are public, despite their underscore."""


def package_of(module):
    """The compiled base classes of the blocks are a part of `blocks`."""
    return "blocks" if module == "_native._blocks" else module.partition(".")[0]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


class Source:
    """`texts` are by path, as in "lab/sweep/run.py". Modules are named as in "lab.sweep.run"."""

    def __init__(self, texts):
        self.trees, self._folders = {}, {}
        for path, text in texts.items():
            *folders, stem = path.rpartition(".")[0].split("/")
            module = ".".join(folders + [stem] * (stem != "__init__"))
            self.trees[module], self._folders[module] = ast.parse(text), folders
        self._classes = {
            module: [node.name for node in tree.body if isinstance(node, ast.ClassDef)]
            for module, tree in self.trees.items()
        }
        self.imports = {module: set(self._imports(module)) for module in self.trees}

    def _imports(self, module):
        """Pairs of a module and a name taken from it, wherever in the file the statement is."""
        for node in ast.walk(self.trees[module]):
            if isinstance(node, ast.Import):
                targets = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                here = [*TOP.split("."), *self._folders[module]]
                base = here[: len(here) + 1 - node.level] if node.level else []
                base += [node.module] if node.module else []
                targets = [".".join([*base, alias.name]) for alias in node.names]
            else:
                continue
            for target in (each for each in targets if f"{each}.".startswith(f"{TOP}.")):
                inside = target[len(TOP) + 1 :]
                yield (inside, "") if inside in self.trees else inside.rpartition(".")[::2]

    def upward_imports(self):
        levels = {package: level for level, layer in enumerate(LAYERS) for package in layer}
        for module, imports in self.imports.items():
            for imported in sorted({each for each, _ in imports}):
                ours, theirs = module.partition(".")[0], imported.partition(".")[0]
                is_allowed = ours == theirs or (ours, theirs) in SIDEWAYS
                if not is_allowed and levels[theirs] >= levels[ours]:
                    yield f"{module} imports {imported}"

    def cycle(self):
        """The modules of one, or none."""
        graph = {module: {each for each, _ in found} for module, found in self.imports.items()}
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            return sorted(set(error.args[1]))
        return []

    def trespasses(self):
        """Uses of another package's private names, other than through `self` or `super()`.

        An annotation may show that an object is the package's own. Otherwise the name is taken
        for that of this file or of one that it imports, and failing those, of any file. It is a
        trespass if one of them belongs to another package.
        """
        definers = {}
        for module, tree in self.trees.items():
            for name in filter(is_private, _defined(tree)):
                definers.setdefault(name, set()).add(module)
        for module, tree in self.trees.items():
            ours = {each for each in self.trees if package_of(each) == package_of(module)}
            for imported, name in sorted(self.imports[module]):
                if is_private(name) and imported not in ours:
                    yield module, name
            near = {module, *(each for each, _ in self.imports[module])}
            classes = {name for each in ours for name in self._classes[each]}
            for name in sorted(set(_used(tree, classes)) & definers.keys() - NAMED_TUPLE):
                if (definers[name] & near or definers[name]) - ours:
                    yield module, name


def _is_own(node):
    return getattr(getattr(node, "func", node), "id", "") in ("self", "cls", "super")


def _defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            if isinstance(node, ast.Name):
                yield node.id
            elif isinstance(node, ast.Attribute) and _is_own(node.value):
                yield node.attr


def _used(tree, own_classes):
    """Members of objects that are not known to be of `own_classes`."""
    types = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.arg) and node.annotation:
            types.setdefault(node.arg, set()).add(ast.unparse(node.annotation).strip("'"))
    known = {name for name, found in types.items() if found <= own_classes}
    known |= {f"self.{prefix}{name}" for name in known for prefix in ("", "_")}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            if not (_is_own(node.value) or ast.unparse(node.value) in known):
                yield node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "setattr"):
            yield getattr(node.args[1], "value", None)
