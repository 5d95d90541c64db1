"""Keep a spreadsheet from running the text of a CSV cell as a formula."""

import re

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def looks_like_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _PLAIN_NUMBER.fullmatch(text)


def text_cell(text: str) -> str:
    return f"'{text}" if looks_like_formula(text) else text
