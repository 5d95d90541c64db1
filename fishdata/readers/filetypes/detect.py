"""Tell the type of a file from its first bytes, and open it as one or more sources.

A file's suffix is hardly consulted, because trackers and users name their files freely.
"""

import json
import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.progress import Progress
from fishdata.readers.column_names import find_pairs
from fishdata.readers.options import ReadOptions
from fishdata.readers.refusal import Refusal

from .csv_fast import TextTable
from .json_tables import json_table
from .limits import MAX_DOCUMENT_BYTES
from .matlab import open_mat
from .named_arrays import Bundle
from .netcdf import open_netcdf3, xarray_bundle
from .numpy_files import open_npy, open_npz, open_pickle
from .parquet import FeatherTable, ParquetTable
from .source import Source, explain_damage, listing, stem
from .table import Table, dataframe_table
from .text_encoding import Text
from .unreadable import START_BYTES, refuse_unreadable

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_PREAMBLE_BYTES = 512  # In a MAT-file of version 7.3, the signature follows so many bytes of text.
_BUNDLE_OPENERS = {
    (b"\x93NUMPY",): open_npy,
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): open_pickle,
    (b"MATLAB 5",): open_mat,
    (b"CDF\x01", b"CDF\x02"): open_netcdf3,
}
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{])')
# XML, LAMMPS dumps and MTrackJ's data files are parsed by their trackers' own modules.
_OWN_SYNTAX_START = re.compile(rb"\s*(<\?xml|<!|<Track(s|Mate)\b|ITEM: |MTrackJ [\d.]+ Data File)")
# If a file has several tables, these are the names under which trackers keep the tracks.
_USUAL_TABLES = ("tracking", "tracks", "df_with_missing", "FrameData")


def memory_source(data: Any, options: ReadOptions) -> Source:
    """Wrap a DataFrame, an xarray object, an array or a dict of arrays."""
    source = Source(f"the {type(data).__name__}", "tracks", options)
    # pandas and xarray are recognized by their attributes, because importing them is slow.
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return replace(source, table=dataframe_table(data, source.where))
    if hasattr(data, "dims") and hasattr(data, "coords"):
        return replace(source, bundle=xarray_bundle(data))
    if isinstance(data, Mapping):
        data = {name: _unmasked(item) for name, item in data.items()}
    elif isinstance(data, list | tuple | np.ndarray):
        data = _unmasked(list(data) if isinstance(data, tuple) else data)
    else:
        raise source.error("this is not a recording. Give a path, a DataFrame, an array or a Tracks.")
    return _with_bundle(source, Bundle.from_plain(data))


def _unmasked(values: Any) -> Any:
    """Turn a list or a masked array into a plain array, with NaN for what is masked. Leave anything else.

    NumPy's own conversion would drop a mask, and so take the hidden values for positions.
    """
    if isinstance(values, list) and any(map(np.ma.isMaskedArray, values)):
        values = np.ma.stack(values)
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        return np.ma.filled(values.astype(np.float64 if values.dtype.kind in "iuf" else object), np.nan)
    return np.asarray(values) if isinstance(values, list | np.ndarray) else values


def file_sources(path: Path, options: ReadOptions, progress: Progress, files: ExitStack) -> list[Source]:
    """Open a file as one source, or as one for each of its sheets or similar groups.

    A file that must stay open is closed by ``files``.
    """
    source = Source(str(path), stem(path), options, path)
    with explain_damage(source.where):
        with path.open("rb") as file:
            start = file.read(_MATLAB_PREAMBLE_BYTES + len(_HDF5_SIGNATURE))
        if start.startswith(b"PK\x03\x04"):
            return _zip_sources(source, path, progress)
        if start.startswith(_HDF5_SIGNATURE) or start.startswith(_HDF5_SIGNATURE, _MATLAB_PREAMBLE_BYTES):
            return _hdf5_sources(source, path, files)
        for signatures, open_bundle in _BUNDLE_OPENERS.items():
            if start.startswith(signatures):
                return _bundle_sources(source, open_bundle(path))
        table = _binary_table(source, path, start, progress)
        return [replace(source, table=table) if table else _text_source(source, path, progress)]


def _binary_table(source: Source, path: Path, start: bytes, progress: Progress) -> Table | None:
    if start.startswith(b"SQLite format 3\x00"):
        from .sqlite import DatabaseTable, table_columns

        tables = table_columns(path)
        with_positions = [name for name, columns in tables.items() if find_pairs(columns)]
        return DatabaseTable(path, _choose_table(source, list(tables), with_positions), tables)
    if start.startswith(b"PAR1"):
        return ParquetTable(path, progress)
    return FeatherTable(path) if start.startswith(b"ARROW1") else None


def _text_source(source: Source, content: Path | bytes, progress: Progress) -> Source:
    """``content`` is a file, or a sheet that has been turned into UTF-8 text."""
    text = Text(source.where, content, source.options.encoding if isinstance(content, Path) else None)
    start = text.head(START_BYTES)
    refuse_unreadable(source.where, start)
    if _JSON_START.match(start):
        document = _parse_json(source, text)
        return replace(source, document=document, table=json_table(source.where, document))
    if _OWN_SYNTAX_START.match(start):
        return replace(source, text=text)
    return replace(source, table=TextTable(text, source.options.decimal, progress))


def _parse_json(source: Source, text: Text) -> Any:
    try:
        return json.loads(text.whole(MAX_DOCUMENT_BYTES))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and error.doc[error.pos] in "{[":
            raise source.error(
                "this is JSON Lines, with a document on each line. Save the records as one JSON list, or as "
                "CSV. In Python, give pandas.read_json(path, lines=True) as the tracks."
            ) from error
        raise


def _zip_sources(source: Source, path: Path, progress: Progress) -> list[Source]:
    """Both .npz files and Excel workbooks are zip archives."""
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        arrays = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        # An archive with .npy files only inside folders is more likely a zipped project than an .npz file.
        if arrays and (path.suffix.lower() == ".npz" or any("/" not in array.filename for array in arrays)):
            return _bundle_sources(source, open_npz(path, archive, arrays))
    if "content.xml" in members:
        raise source.error("this is an OpenDocument file. Save it as .xlsx or CSV.")
    if not any(member.startswith("xl/") for member in members):
        raise source.error("this archive is neither .npz nor .xlsx. Unpack it, or save it as CSV.")
    from .excel import sheet_as_text, sheet_names

    names = sheet_names(path)
    if source.options.sheet is not None or len(names) == 1:
        return [_text_source(source, sheet_as_text(path, _choose_table(source, names)), progress)]
    return [
        _text_source(_sheet(source, name), text, progress)
        for name in names
        if (text := sheet_as_text(path, name)).strip()
    ]


def _sheet(source: Source, name: str) -> Source:
    return replace(source, where=f"{source.where} [{name}]", name=name.rpartition("/")[2], sheet=name)


def _hdf5_sources(source: Source, path: Path, files: ExitStack) -> list[Source]:
    from . import hdf5, pandas_hdf5

    file = files.enter_context(hdf5.open_hdf5(path))
    groups = pandas_hdf5.dataframe_groups(file)
    if not groups:
        return _bundle_sources(source, hdf5.hdf5_bundle(file))
    if pandas_hdf5.is_framewise(list(groups)):
        return [replace(source, table=pandas_hdf5.FramewiseTable(source.where, groups))]
    group = groups[_choose_table(source, list(groups))]
    return [replace(source, table=pandas_hdf5.stored_table(source.where, group))]


def _choose_table(source: Source, names: Sequence[str], likely: Sequence[str] = ()) -> str:
    """Return the table that --sheet names, the only one, the one with a usual name, or the ``likely`` one."""
    wanted = source.options.sheet
    if wanted is not None:
        found = [name for name in names if name.lower() == wanted.lower().lstrip("/")]
    elif len(names) == 1:
        return names[0]
    else:
        found = [name for name in names if name in _USUAL_TABLES] or list(likely)
    if len(found) != 1:
        cause = "it has no single table of tracks" if wanted is None else f"it has no table {wanted!r}"
        raise Refusal(
            f"{source.where}: {cause}. It has: {listing(names) or 'none'}.",
            [{"sheet": name} for name in names],
            "Choose one with --sheet.",
        )
    return found[0]


def _bundle_sources(source: Source, bundle: Bundle) -> list[Source]:
    """Return a source for what --sheet names, or else for each group that holds data."""
    if not bundle.arrays and source.path and source.path.suffix.lower() == ".mat":
        raise source.error(
            "it holds no numeric array. If it holds a MATLAB table, save that with writetable."
        )
    if wanted := (source.options.sheet or "").strip("/"):
        return _chosen_sources(source, bundle, wanted)
    groups = bundle.groups(bundle.data_groups()) if any("/" in name for name in bundle.arrays) else {}
    if len(groups) > 1:
        return [_with_bundle(_sheet(source, name), group) for name, group in groups.items()]
    return [_with_bundle(source, next(iter(groups.values()), bundle))]


def _chosen_sources(source: Source, bundle: Bundle, wanted: str) -> list[Source]:
    """``wanted`` is the path of a group or of an array, or the end of such a path."""
    split_names = [name.split("/") for name in bundle.arrays]
    paths = {"/".join(steps[: end + 1]) for steps in split_names for end in range(len(steps))}
    found = [wanted] if wanted in paths else [path for path in paths if path.endswith(f"/{wanted}")]
    if len(found) != 1:
        return [_with_bundle(source, bundle)]  # The format's reader will list what there is to choose from.
    group, _, array = found[0].rpartition("/") if found[0] in bundle.arrays else (found[0], "", "")
    # Inside the group, only the array remains to be chosen.
    source = replace(source, options=replace(source.options, sheet=array or None))
    bundle = bundle.groups([group])[group] if group else bundle
    return [_with_bundle(source, bundle)] if array else _bundle_sources(source, bundle)


def _with_bundle(source: Source, bundle: Bundle) -> Source:
    return replace(source, bundle=bundle, table=bundle.as_table(source.where, source.options.sheet))
