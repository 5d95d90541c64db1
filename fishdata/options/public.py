"""The decorator of every public function, which makes the shared options look like its own keywords.

Error messages are written once, for the command, and so they advise flags such as ``--step 10``. A Python
caller needs ``step=10`` instead, and `as_keywords` translates them as the error leaves the public function.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, Unpack, cast, get_args, get_origin

from fishdata.errors import FitGammaError, UnknownKeywordError
from fishdata.progress import progress_bars

from .declaration import Option, declared, nearest
from .recording import RecordingKeywords

Function = TypeVar("Function", bound=Callable[..., Any])

_keep_flags = ContextVar("keep_flags", default=False)

# After a flag, these words continue the sentence, and are not the flag's value.
_LINKING_WORDS = ("and", "or", "with", "without", "needs", "too", "instead", "again")
_FLAG = re.compile(
    r"""
    # A whole command in backticks is matched first, so that its flags are left alone.
    `(?:fit-gamma|pip)\ [^`]*`
    # A flag begins a word, and is no part of a file's name.
    | (?<![^\s(`])--(?P<name>[a-z][a-z-]*)(?![\w/\\-]|\.\w)
      # Its value may follow. This is a number or quoted text, which Python writes in the same way,
      (?:\ (?: (?P<literal>-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?![\w:=])|'[^']*'|"[^"]*")
             # or text that cannot be an English word, such as id=fish, 0:100 or 3bl,
             | (?P<text>(?!--)[^\s`]*[=/:_\d][^\s`]*[\w?]|\d\w+)
             # or a single word that ends its clause.
             | (?P<word>\w[\w-]*)(?=[.,;:)`](?:\s|$)|\ --|$) ))?
    """,
    re.VERBOSE,
)


def public(function: Function) -> Function:
    """Decorate a public function, method or class.

    The decorator does four things:

    - It lists each option of ``**options: Unpack[SomeKeywords]`` in the signature and in the docstring.
    - It answers a misspelt keyword with the nearest right one.
    - It turns ``progress=True`` into progress bars.
    - It makes error messages name keywords in place of flags.
    """
    if isinstance(function, type):
        function.__init__ = public(function.__init__)  # type: ignore[misc]
        return function
    signature, options = _spell_out(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if unknown := keywords.keys() - signature.parameters.keys():
            raise _unknown_keyword(function.__qualname__.removesuffix(".__init__"), min(unknown), signature)
        # Public functions call each other, and only the one that the user called translates an error.
        outermost = not _keep_flags.get()
        with naming_flags(), ExitStack() as stack:
            if "progress" in keywords and not callable(keywords["progress"]):
                keywords["progress"] = stack.enter_context(progress_bars(show=bool(keywords["progress"])))
            try:
                return function(*arguments, **keywords)
            except FitGammaError as error:
                if outermost:
                    error.args = (as_keywords(str(error), signature.parameters),)
                raise

    call.__signature__ = signature  # type: ignore[attr-defined]
    call.__doc__ = _document(function.__doc__, options)
    return cast(Function, call)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, errors keep naming flags, as the command needs them to."""
    token = _keep_flags.set(True)
    try:
        yield
    finally:
        _keep_flags.reset(token)


def as_keywords(message: str, keywords: Collection[str] = ()) -> str:
    """Translate the flags in a message, so that ``--step 10`` becomes ``step=10``.

    ``keywords`` are those of the function that was called. They show what it calls the command's ``--out``.
    """

    def translate(match: re.Match[str]) -> str:
        if not match["name"]:
            return match[0]
        text = _as_keyword(match, keywords)
        # Flags follow each other with only a space between them, but keywords need a comma.
        needs_comma = "=" in text.split()[-1] and message.startswith(" --", match.end())
        return f"{text}," if needs_comma else text

    return _FLAG.sub(translate, message)


def _as_keyword(match: re.Match[str], keywords: Collection[str]) -> str:
    """Translate one match of `_FLAG`."""
    keyword = match["name"].replace("-", "_")
    rest = match[0].removeprefix(f"--{match['name']}")
    option = declared(RecordingKeywords).get(keyword)
    if keyword == "out":
        keyword = next((name for name in ("out", "folder", "path") if name in keywords), keyword)
    if keyword.startswith("no_"):
        return f"{keyword.removeprefix('no_')}=False{rest}"
    takes_text = option and option.metavar and not option.parse
    word = match["word"] if takes_text and match["word"] not in _LINKING_WORDS else None
    if match["literal"] or match["text"] or word:
        return f"{keyword}={match['literal'] or repr(match['text'] or word)}"
    return f"{keyword}=True{rest}" if option and option.is_switch else keyword + rest


def _spell_out(function: Callable[..., Any]) -> tuple[inspect.Signature, list[Option]]:
    """The function's signature with a keyword for each option in place of ``**options``, and the options."""
    signature = inspect.signature(function)
    *named, last = signature.parameters.values()
    if last.kind != last.VAR_KEYWORD:
        return signature, []
    hint = last.annotation
    # Only this annotation is evaluated. The others may name libraries that are imported only for mypy.
    hint = eval(hint, function.__globals__) if isinstance(hint, str) else hint
    assert get_origin(hint) is Unpack, "a public function declares all its keywords"
    options = list(declared(get_args(hint)[0]).values())
    added = [
        inspect.Parameter(
            option.keyword, last.KEYWORD_ONLY, default=option.default, annotation=option.annotation
        )
        for option in options
    ]
    return signature.replace(parameters=[*named, *added]), options


def _document(docstring: str | None, options: list[Option]) -> str | None:
    """The docstring, with an entry for each option in place of its entry ``**options``."""
    entries = []
    for option in options:
        text = f"Set to False to {option.help}" if option.default is True else option.help
        sentences = textwrap.wrap(f"{text[0].upper()}{text[1:]}. {option.in_python}", 100)
        entries += [option.keyword, *(f"    {line}" for line in sentences)]
    if not docstring or not entries:
        return docstring
    return re.sub(
        r"(?m)^\*\*options\n?(    .*\n?)*", lambda _: "\n".join(entries) + "\n", inspect.cleandoc(docstring)
    )


def _unknown_keyword(function: str, keyword: str, signature: inspect.Signature) -> UnknownKeywordError:
    known = [name for name in signature.parameters if name != "self"]
    meant = nearest(keyword, known)
    advice = f"Did you mean {meant!r}?" if meant else f"It takes: {', '.join(known)}."
    return UnknownKeywordError(f"{function}() has no keyword {keyword!r}. {advice}")
