"""Fills the Jinja templates in ``report/templates``. Every value is escaped, so users' text stays text."""

import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fitting.text import capitalized, counted, printable

from . import rounding, verdicts

# These patterns only choose how a sentence is typeset. They match "v_M", "p = 0.03", and "--radius" or text
# in backticks. They are applied to escaped text, in which "<" is "&lt;".
_SUBSCRIPT = re.compile(r"(?<![\w/.])([vρη])_([M0sc])(?!\w)")
_EQUATION = re.compile(r"(?<!\S)[pχγη] (?:=|≈|&lt;|&gt;) −?\d+(?:\.\d+)?")
_CODE = re.compile(r"`([^`]+)`|(?<![\w-])(--[a-z][a-z-]*)")


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def write_page(path: Path, template: str, **values: Any) -> None:
    path.write_text(render(template, **values), encoding="utf-8", errors="backslashreplace")


def prose(text: str) -> Markup:
    """Typeset plain text: escape it, set subscripts, keep short equations whole, and set options as code."""
    safe = _EQUATION.sub(r'<span class="whole">\g<0></span>', str(escape(printable(text))))
    safe = _SUBSCRIPT.sub(r"\1<sub>\2</sub>", safe).replace("χ^γ", "χ<sup>γ</sup>")
    return Markup(_CODE.sub(r"<code>\1\2</code>", safe))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fitting.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # A template is usually filled once, so optimizing it costs more than it saves.
    )
    environment.filters.update(
        prose=prose,
        printable=printable,
        number=rounding.number,
        percent=rounding.percent,
        rounded=rounding.rounded,
        p_value=rounding.p_value,
        capitalized=capitalized,
        against_limit=rounding.against_limit,
        without_round_off=rounding.without_round_off,
        with_interval=rounding.with_interval,
        counted=counted,
    )
    environment.globals["verdicts"] = verdicts
    environment.tests["finite"] = math.isfinite
    # JSON without spaces keeps the playback's data, and so the page, small.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
