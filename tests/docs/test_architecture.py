import pathlib
import re

ROOT = pathlib.Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "harmony_sinter"
LAYERS = re.findall(r"^\| `(_[a-z_]+)(?:/|\.py)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.M)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_the_table_lists_every_layer_and_imports_point_up_it():
    sources = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
    assert {layer_of(path) for path in sources} == set(LAYERS)
    downward = [
        (str(path.relative_to(PACKAGE)), imported)
        for path in sources
        for imported in re.findall(r"\bharmony_sinter(?:\.| import )(_[a-z]\w*)", path.read_text("utf-8"))
        if LAYERS.index(imported) > LAYERS.index(layer_of(path))
    ]
    assert downward == []
