import pathlib
import re
import tomllib

import harmony_sinter

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def versions(requirements):
    pairs = (re.split("[>=]=", line) for line in requirements if not line.startswith("#"))
    return {name: re.sub(r"(\.0)+$", "", version) for name, version in pairs}


def test_every_declared_lower_bound_is_the_version_that_ci_installs():
    declared = versions(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"])
    assert declared == versions((ROOT / ".ci" / "oldest.txt").read_text().splitlines())


def test_the_api_reference_lists_every_public_name():
    listed = re.findall(r"^::: harmony_sinter\.(\w+)$", (ROOT / "docs" / "api-reference.md").read_text(), re.M)
    assert sorted(listed) == sorted(harmony_sinter.__all__)


def test_one_version_stands_everywhere():
    assert PROJECT["version"] == harmony_sinter.__version__
    assert f"\nversion: {harmony_sinter.__version__}\n" in (ROOT / "CITATION.cff").read_text()
