"""The catalog of warnings, the manual and the source say the same."""

import ast
import re
from pathlib import Path

import pytest

from fishdata.notices import SEVERITIES, Notice, warning_catalog

ROOT = Path(__file__).parents[1]


def source_nodes():
    for package in ("fishdata", "model", "fitting"):
        for file in (ROOT / package).rglob("*.py"):
            yield from ast.walk(ast.parse(file.read_text("utf-8")))


def test_the_manual_gives_each_warning_once_with_its_severity_and_remedy():
    documented = []
    for section in (ROOT / "docs/warnings.md").read_text("utf-8").split("\n## ")[1:]:
        severity = section.partition(":")[0].lower()
        for code, remedy in re.findall(r"^\| `([a-z-]+)` \| .+ \| (.+) \|$", section, re.MULTILINE):
            documented.append((code, severity, remedy.replace("`", "")))
    declared = [
        (code, kind.severity, kind.remedy.replace("`", "")) for code, kind in warning_catalog().items()
    ]
    assert sorted(documented) == sorted(declared)
    severities = [severity for _, severity, _ in documented]
    assert severities == sorted(severities, key=SEVERITIES.index)


@pytest.mark.slow
def test_the_source_raises_the_declared_warnings_and_no_others():
    texts, raised = set(), set()
    for node in source_nodes():
        match node:
            case ast.Constant(value=str(text)):
                texts.add(text)
            case ast.Call(func=ast.Name(id="Notice"), args=[ast.Constant(value=code), *_]):
                raised.add(code)
            case ast.Subscript(value=ast.Name(id="messages"), slice=ast.Constant(value=code)):
                raised.add(code)
    assert raised - warning_catalog().keys() == set(), "declare it in fishdata/warning_catalog.toml"
    assert warning_catalog().keys() - texts == set(), "nothing raises it"


@pytest.mark.parametrize(
    ("code", "stated", "severity"),
    [
        ("broken-ids", (), "grave"),
        ("split-tracks", (), "note"),
        ("three-dimensional", ("grave",), "grave"),
        ("broken-ids", ("note",), "grave"),
        ("identity-swaps", (), "caution"),
        ("identity-swaps", ("note",), "note"),
        ("lack-of-fit", ("note",), "caution"),
        ("of-a-later-release", (), "caution"),
    ],
)
def test_a_notice_is_milder_than_its_entry_only_where_that_allows_it(code, stated, severity):
    assert Notice(code, "A message.", *stated).severity == severity
