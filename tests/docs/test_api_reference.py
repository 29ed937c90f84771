import re

import harmony_sinter
import write_api_reference


def test_the_page_is_current():
    stored = write_api_reference.PAGE.read_text("utf-8")
    assert stored == write_api_reference.page(), "run python scripts/write_api_reference.py"


def test_every_public_name_and_call_has_an_entry():
    calls = [f"CompiledDecoder.{name}" for name in ("decode_batch", "decode_batch_soft", "method")]
    entries = re.findall(r"^###? (.+)$", write_api_reference.page(), re.MULTILINE)
    assert {*harmony_sinter.__all__, *calls} <= set(entries)


def test_a_docstring_becomes_markdown():
    docstring = (
        "Adds.\n\nArgs:\n    a, b: Numbers: real\n        ones.\n    c: A carry.\n\nA remark.\n\n"
        "Returns:\n    The sum.\n\nExamples:\n    >>> add(\n    ...     1, 2)\n    3"
    )
    assert write_api_reference.markdown(docstring) == (
        "Adds.\n\n**Args**\n\n- `a`, `b`: Numbers: real ones.\n- `c`: A carry.\n\nA remark.\n\n"
        "**Returns**\n\nThe sum.\n\n```pycon\n>>> add(\n...     1, 2)\n3\n```"
    )
