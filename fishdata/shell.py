"""Write a command so that the user can paste it into their own shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

# PowerShell splits a word at its commas, but joins it again for a program.
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:,./\\-]+")
_BACKSLASHES_BEFORE_A_QUOTE = re.compile(r'(\\*)("|$)')


def command_line(words: Iterable[str]) -> str:
    """The words as one line, each quoted if the user's shell needs it."""
    return " ".join(map(quote, words))


def quote(word: str) -> str:
    """Quote one word of a command. cmd.exe knows only double quotes, which also serve in PowerShell."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # Git Bash sets MSYSTEM.
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    is_powershell = "PROMPT" not in os.environ  # cmd.exe sets PROMPT.
    if is_powershell and re.search('[$`"]', word):  # PowerShell expands these inside double quotes.
        return "'" + word.replace("'", "''") + "'"
    # Windows takes a backslash before a quote as an escape, so such backslashes are doubled.
    return '"' + _BACKSLASHES_BEFORE_A_QUOTE.sub(lambda match: match[1] * 2 + match[2] * 2, word) + '"'
