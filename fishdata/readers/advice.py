"""Find options with which a file can be read, when the first attempt is refused or gives implausible tracks.

Candidates come from two places. A `Refusal` or a `Fault` *offers* options that might overcome it, and
`inference.proposals` *proposes* columns from the values in the table. Each candidate gets a *trial*, in which
the first rows are read with it and tested. So the user is only ever advised of options that work.

For example, a table with the columns frame, Fisch, x and y is refused, because its frames have several rows
and no column has the name of an id. The refusal offers --link, and the values propose --columns id=Fisch. The
proposal passes its trial. Since the header names the positions, it is *certain*, and is used without asking.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.options.declaration import flag
from fishdata.progress import no_progress
from fishdata.shell import quote
from fishdata.tracks.container import Recording

from .columns.lookup import Columns
from .discovery.same_recording import SUFFIXES
from .filetypes.detect import file_sources, memory_source
from .filetypes.source import Source, explain_damage
from .inference.proposals import Proposal, proposals
from .options import OPTIONS, ROLES, ReadOptions
from .rebuilding import with_info
from .refusal import Changes, Fault, Refusal
from .trackers.registry import detect_format

# Every trial reads the file again, so these limits keep a refusal quick.
_MOST_PROPOSALS = 8
_MOST_TRIALS = 16
# One option may lead to another refusal, as when an array must be chosen before its columns can be named.
_MOST_REFUSALS_IN_A_ROW = 2
_MOST_ADVISED = 2  # A longer list of choices would not help the user to decide.

Reader = Callable[[ReadOptions], tuple[Recording, list[Fault]]]
"""Reads the whole source with these options, and returns the recording with the tests that it fails."""

Trial = Callable[[ReadOptions], Recording | None]
"""Reads the first rows. It returns None if they fail a test, and raises if they are refused."""


@dataclass(frozen=True)
class Alternative:
    """Options with which the first rows pass every test. If ``certain``, they may be used without asking."""

    options: ReadOptions
    first_rows: Recording
    certain: bool


def best_reading(data: Any, options: ReadOptions, read: Reader, trial: Trial) -> Recording:
    """Read the data as their names suggest, unless that fails and the values clearly show another way.

    If there is doubt, the refusal or the warning ends with the options that passed their trial.
    """
    try:
        recording, faults = read(options)
    except Refusal as refusal:
        alternatives = list(_alternatives(data, options, refusal.tries, trial))
        if better := _read_if_certain(alternatives, options, read):
            return better
        raise InputError(f"{refusal.cause} {_remedy(alternatives, options, refusal)}".strip()) from None

    # If the ids of a long table swap, another of its columns may hold corrected ones.
    may_have_better_ids = recording.info.format == "long" and _warns_of(recording, "identity-swaps")
    if not faults and not may_have_better_ids:
        return recording
    tries = [changes for fault in faults for changes in fault.tries]
    alternatives = list(_alternatives(data, options, tries, trial))
    if not faults:
        # Ids that swap now and then are better than ids that stand for pieces of tracks.
        alternatives = [other for other in alternatives if len(other.first_rows.ids) <= len(recording.ids)]
    if better := _read_if_certain(alternatives, options, read):
        return better
    notices = (
        Notice(fault.code, f"{fault.cause} {_remedy(alternatives, options, fault)}") for fault in faults
    )
    return with_info(recording, *notices)


def _read_if_certain(alternatives: list[Alternative], options: ReadOptions, read: Reader) -> Recording | None:
    """Read the whole file with the first alternative, if that is certain.

    If the whole file then fails a test, the alternative is removed from the list, so that it is not advised.
    """
    if not alternatives or not alternatives[0].certain:
        return None
    first = alternatives[0]
    has_other_ids = first.options.roles.get("id") != options.roles.get("id")
    if has_other_ids and _warns_of(first.first_rows, "identity-swaps"):
        return None  # Such a column may only number the detections within each frame.
    with suppress(InputError):
        recording, faults = read(first.options)
        if not faults:
            message = (
                "The names of the columns did not lead to plausible tracks, so the columns were chosen by "
                f"their values. To confirm the choice, give {_as_flags(first.options, options)}"
            )
            return with_info(recording, Notice("columns-guessed", message, "note"))
    del alternatives[0]
    return None


def _warns_of(recording: Recording, code: str) -> bool:
    return any(notice.code == code for notice in recording.info.notices)


def _alternatives(
    data: Any, options: ReadOptions, tries: Sequence[Changes], trial: Trial, refusals: int = 0
) -> Iterator[Alternative]:
    """Yield the options that pass their trial, the best first.

    Candidates that are proposed from the values come first, and the first of them that passes ends the
    search. Of those that are offered in ``tries``, a few are yielded, since each means something else.
    ``refusals`` counts how many refusals in a row have led here.
    """
    offered = [Proposal(changes) for changes in tries]
    # Until a sheet is chosen, there is no table for which columns could be proposed.
    proposed = [] if any("sheet" in changes for changes in tries) else _proposed(data, options)
    tried = [options]

    def attempt(proposal: Proposal) -> Alternative | None:
        """Try one candidate. If an offered one is refused too, go on with what that refusal offers."""
        with suppress(InputError):
            changed = _with_changes(options, proposal)
            if changed in tried:
                return None
            tried.append(changed)
            try:
                first_rows = trial(changed)
                return None if first_rows is None else Alternative(changed, first_rows, proposal.certain)
            except Refusal as refusal:
                if proposal in offered and refusals < _MOST_REFUSALS_IN_A_ROW:
                    further = next(_alternatives(data, changed, refusal.tries, trial, refusals + 1), None)
                    return further and replace(further, certain=False)
        return None

    # Linking is tried last, because any ids of the file's own that work are better.
    candidates = sorted([*proposed, *offered][:_MOST_TRIALS], key=lambda proposal: "link" in proposal.changes)
    passed = 0
    for proposal in candidates:
        is_proposed = proposal not in offered
        if is_proposed and passed:
            continue  # This is a proposal to link, and something better has passed already.
        if alternative := attempt(proposal):
            yield alternative
            if proposal.rival and (rival := attempt(replace(proposal, changes=proposal.rival))):
                yield rival
            passed += 1
            if is_proposed or passed == _MOST_ADVISED:
                return


def _remedy(alternatives: Sequence[Alternative], options: ReadOptions, problem: Refusal | Fault) -> str:
    """Word the advice. It ends with the options, and no full stop, so that they can be pasted."""
    if not alternatives:
        return problem.otherwise
    caveat = ""
    if _warns_of(alternatives[0].first_rows, "uncertain-links"):
        caveat = "The positions can be linked into tracks, although some links will be wrong. "
    elif alternatives[0].options.dimensions > options.dimensions:
        caveat = "One column may be z, which you should use only if the animals move in three dimensions. "
    flags = "; or ".join(_as_flags(other.options, options) for other in alternatives[:_MOST_ADVISED])
    return f"{caveat}Try these options, which read the first rows as tracks: {flags}"


def _as_flags(changed: ReadOptions, options: ReadOptions) -> str:
    """Write the options that were changed as they are typed in a shell."""
    return " ".join(
        flag(name) if value is True else f"{flag(name)} {quote(str(value))}"
        for name, value in vars(changed).items()
        if name in OPTIONS and value != getattr(options, name)
    )


def _with_changes(options: ReadOptions, proposal: Proposal) -> ReadOptions:
    """Apply a proposal. Its roles and exclusions are added to those that the user gave."""
    changes = dict(proposal.changes)
    if new_roles := changes.pop("columns", None):
        # The roles are written out as text, so that the advice shows exactly what was tried.
        roles = (options.roles if proposal.keeps_roles else {}) | new_roles
        pairs = (f"{role}={str(roles[role] or 'none').removeprefix('#')}" for role in ROLES if role in roles)
        changes["columns"] = ",".join(pairs)
    if "exclude" in changes and options.exclude:
        changes["exclude"] = f"{options.exclude},{changes['exclude']}"
    return replace(options, **changes)


def _proposed(data: Any, options: ReadOptions) -> list[Proposal]:
    """Propose columns for a table that is in no tracker's own format.

    Proposals that keep the user's roles come first. Those that overrule the user are never certain.
    """
    found: list[Proposal] = []
    with ExitStack() as files, suppress(InputError):
        source = _first_source(data, options, files)
        if source and source.table and detect_format(source).name in ("long", "wide", "trackpy"):
            with explain_damage(source.where):
                found += islice(proposals(Columns(source)), _MOST_PROPOSALS)
                if options.roles:
                    without_roles = Columns(replace(source, options=replace(options, columns=None)))
                    for proposal in islice(proposals(without_roles), _MOST_ADVISED):
                        found.append(replace(proposal, certain=False, keeps_roles=False))
    return found


def _first_source(data: Any, options: ReadOptions, files: ExitStack) -> Source | None:
    """Open the file that stands for the whole recording: the first of a list, or the largest of a folder."""
    first = data[0] if isinstance(data, list | tuple) and data else data
    if not isinstance(first, str | os.PathLike):
        return memory_source(data, options)
    path = Path(first)
    is_one_of_several = path.is_dir() or (first is not data and len(data) > 1)
    if path.is_dir():
        entries = [entry for entry in path.iterdir() if entry.is_file() and entry.suffix.lower() in SUFFIXES]
        path = max(sorted(entries), key=lambda entry: entry.stat().st_size, default=path)
    sources = file_sources(path, options, no_progress, files) if path.is_file() else []
    return replace(sources[0], is_part=is_one_of_several or len(sources) > 1) if sources else None
