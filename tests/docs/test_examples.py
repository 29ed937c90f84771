"""Runs the examples in README.md and docs/. docs/development.md gives the rules."""

import dataclasses
import os
import pathlib
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^(?P<opt_out><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)
NEEDS_CHECKOUT = re.compile(r"\bpip |\bgit |scripts/|\.ci/")


@dataclasses.dataclass
class Example:
    python: bool
    code: str


def examples(text):
    return [
        Example(block["language"] == "python", block["code"])
        for block in FENCE.finditer(text)
        if not block["opt_out"]
        and (
            block["language"] == "python"
            or (block["language"] in ("sh", "bash") and not NEEDS_CHECKOUT.search(block["code"]))
        )
    ]


def run(found, folder, environment):
    """Runs a page's shell blocks as one script and its Python blocks as another, in the order of their first blocks."""
    for python in dict.fromkeys(example.python for example in found):
        script = folder / ("example.py" if python else "example.sh")
        script.write_text("\n".join(example.code for example in found if example.python == python), encoding="utf-8")
        command = [sys.executable] if python else ["bash", "-e", "-o", "pipefail"]
        subprocess.run([*command, script.name], cwd=folder, env={**os.environ, **environment}, check=True, timeout=600)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page.read_text("utf-8"))], ids=lambda p: p.name)
def test_examples_run(page, tmp_path):
    found = examples(page.read_text("utf-8"))
    if os.name != "posix" and not all(example.python for example in found):
        pytest.skip("shell examples are written for bash")
    environment = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"], "MPLBACKEND": "Agg"}
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    run(found, tmp_path, environment)


def test_a_broken_example_fails_unless_it_opts_out(tmp_path):
    broken = "```python\nraise SystemExit(3)\n```\n"
    assert not examples(f"<!-- not run: it fails -->\n{broken}")
    with pytest.raises(subprocess.CalledProcessError):
        run(
            examples(f"<!-- not run: slow -->\n```sh\nsleep 9\n```\n\n{broken}<!-- not run: x -->\n{broken}"),
            tmp_path,
            {},
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_scripts_that_a_page_names_exist(page):
    scripts = re.findall(r"\bscripts/[\w/]+\.py", page.read_text("utf-8"))
    assert [script for script in scripts if not (ROOT / script).exists()] == []


def test_every_task_opens_with_an_example_that_runs():
    tasks = re.findall(r"- (docs/\S+)", (ROOT / "mkdocs.yml").read_text().split("Tasks:")[1].split("Reference:")[0])
    assert len(tasks) >= 8
    for task in tasks:
        text = (ROOT / task).read_text("utf-8")
        assert text.index(examples(text)[0].code) == text.index("\n", text.index("```")) + 1, task


def test_the_notebook_reaches_a_qubit_count(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)  # As in an editor, where the kernel's environment is not activated.
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "docs" / "qubit-count.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    printed = "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", ()))
    assert re.search(r"1e-12 per round takes distance \d+ and about [\d,]+ qubits", printed)
