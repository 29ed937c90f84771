"""The package keeps to the layers in docs/development.md."""

import ast
import pathlib
import re

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "harmony_sinter"
LAYERS = re.findall(r"^\| `(_[a-z_]+)(?:/|\.py)` \|", (ROOT / "docs" / "development.md").read_text("utf-8"), re.M)
SOURCES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}
MODULES = {path.name.partition(".")[0] for path in PACKAGE.rglob("*") if path.is_dir() or ".py" in path.suffix}
# The standard library documents these, despite their underscores.
DOCUMENTED = {"_asdict", "_exit", "_fields", "_make", "_replace"}


def layer_of(path):
    return path.parts[0].removesuffix(".py")


def imports(path, tree):
    """The full dotted name of everything that a file imports, as a list of parts."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [PACKAGE.name, *path.parts][: -node.level] if node.level else []
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def root_imports(sources):
    return [
        f"{path.as_posix()}: {'.'.join(name)}"
        for path, tree in sources.items()
        for name in imports(path, tree)
        if name[0] == PACKAGE.name and (len(name) == 1 or name[1] not in LAYERS)
    ]


def downward_imports(sources):
    return [
        f"{path.as_posix()}: {'.'.join(name)}"
        for path, tree in sources.items()
        for name in imports(path, tree)
        if name[0] == PACKAGE.name and set(name[1:2]) & set(LAYERS[LAYERS.index(layer_of(path)) + 1 :])
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in DOCUMENTED | MODULES


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_self(node.value):
            yield node.attr


def used_attributes(tree):
    """Each as its owner and its name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.value, node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
            owner, name = node.args[:2]
            if isinstance(name, ast.Constant):
                yield owner, name.value


def private_reaches(sources):
    """Uses of a private name that is not the user's own. Each folder is a package.

    Types are not known here, so another object's private member must be one that the same file defines.
    """
    defined = {path: set(defined_names(tree)) for path, tree in sources.items()}
    found = []
    for path, tree in sources.items():
        ours = set().union(*(names for other, names in defined.items() if other.parent == path.parent))
        inherited = set().union(*defined.values()) - ours
        for owner, name in used_attributes(tree):
            if is_private(name) and (name in inherited if is_self(owner) else name not in defined[path]):
                found.append(f"{path.as_posix()}: {ast.unparse(owner)}.{name}")
        for name in imports(path, tree):
            if is_private(name[-1]) and name[:-2] != [PACKAGE.name, *path.parent.parts]:
                found.append(f"{path.as_posix()}: {'.'.join(name)}")
    return found


def test_the_table_lists_every_layer():
    assert {layer_of(path) for path in SOURCES} == set(LAYERS)


@pytest.mark.parametrize("offences", [downward_imports, root_imports, private_reaches])
def test_the_package_has_no_offences(offences):
    assert offences(SOURCES) == []


@pytest.mark.parametrize(
    ("offences", "code"),
    [
        (downward_imports, "from harmony_sinter._cli.main import main"),
        (downward_imports, "from .. import _cli"),
        (root_imports, "import harmony_sinter"),
        (root_imports, "def late():\n    import harmony_sinter as root"),
        (root_imports, "from harmony_sinter import decoder"),
        (root_imports, "from .. import __version__"),
        (private_reaches, "compiled._secret"),
        (private_reaches, "compiled._secret = 1"),
        (private_reaches, "getattr(compiled, '_secret')"),
        (private_reaches, "from harmony_sinter._decoders.owner import _helper"),
        (private_reaches, "class Heir(Owner):\n    def f(self):\n        return self._secret"),
    ],
)
def test_an_offence_is_caught(offences, code):
    owner = "def _helper(): ...\nclass Owner:\n    def f(self, other):\n        self._secret = other._secret"
    sources = {pathlib.Path("_decoders/owner.py"): ast.parse(owner)}
    assert offences(sources) == []
    (offence,) = offences(sources | {pathlib.Path("_files/offender.py"): ast.parse(code)})
    assert offence.startswith("_files/offender.py: ")
