"""The public names explain themselves, and cost little to import."""

import doctest
import inspect
import subprocess
import sys

import pytest

import harmony_sinter

PUBLIC = {name: getattr(harmony_sinter, name) for name in harmony_sinter.__all__}
PUBLIC |= {name: method for name, method in vars(harmony_sinter.CompiledDecoder).items() if name.startswith("decode")}


@pytest.mark.parametrize("name", PUBLIC)
def test_help_names_every_argument_and_has_an_example_that_runs(name):
    text = inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(PUBLIC[name]):
        assert [each for each in inspect.signature(PUBLIC[name]).parameters if each not in f"self {text}"] == []
    if name == "collect_on_cluster":
        pytest.importorskip("distributed")
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, None))
    assert results.attempted and not results.failed


def test_importing_loads_no_library_that_sinter_does_not():
    program = """
import sys, sinter
before = set(sys.modules)
import harmony_sinter
harmony_sinter.sinter_decoders()
print(*set(sys.modules) - before)
"""
    loaded = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True).stdout.split()
    libraries = {name.split(".")[0] for name in loaded if not name.startswith("_")} - sys.stdlib_module_names
    assert libraries - {"numpy"} == {"harmony_sinter"}
    assert not [name for name in loaded if name.endswith(("._native", "._mps"))]
