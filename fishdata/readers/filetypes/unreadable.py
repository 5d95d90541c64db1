"""Recognize files that fit-gamma cannot read, so that the error can say what to give instead."""

import re

from fishdata.errors import InputError

_AS_CSV = "Save the tracks as CSV with the columns frame, id, x and y"
_TRACK_IT = "Track the animals first, and give the tracker's export"
_WRITE_CSV = "Save the table with write.csv"
_AS_DUMP = "Write a LAMMPS text dump with the columns id, x and y"
# Each entry has a pattern, what such a file is, and the remedy. The pattern is matched against the start of
# the file, after any gzip, bzip2 or xz compression has been undone.
_KNOWN = (
    (rb"RD[XAB]\d\n|[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n", "an R data file", _WRITE_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Excel file", "Save it as .xlsx or CSV"),
    (rb"<stata_dta>|\$FL[23]|\0{12}\xc2\xea\x81\x60", "a Stata, SPSS or SAS data file", _AS_CSV),
    (rb"FEA1", "a Feather file of version 1", "Save it as Parquet or CSV"),
    (rb"CDF\x05", "a netCDF file of the CDF-5 kind", "Save it as netCDF-4"),
    (rb"Octave-1-", "in Octave's own format", "Save it with save -v7"),
    (rb"PV\d+\0", "a TRex video", "Open it in TRex and export the tracks"),
    (rb"Ctrax header", "a Ctrax annotation file", "Use Ctrax's File > Export as MAT-file"),
    (rb".{8}DUMP(ATOM|CUSTOM)|LammpS RestartT", "a binary LAMMPS file", _AS_DUMP),
    (rb"T\0\0\0CORD|\xdf\x65\xdf\x65\xdf\x65\xdf\x65", "a DCD or GSD trajectory", _AS_DUMP),
    (rb" *\d+\r?\n *(Atoms\. Timestep|Lattice=|Properties=)", "an XYZ trajectory", _AS_DUMP),
    (rb"# vtk DataFile", "a VTK file", _AS_CSV),
    (rb"\0.{3}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3|ufmf", "a video", _TRACK_IT),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8[79]a", "an image", _TRACK_IT),
    (rb"%PDF-|\{\\rtf", "a PDF or rich text document", _AS_CSV),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|.{257}ustar *\0", "an archive", "Unpack it"),
    (
        rb"\x93NUMPY|\x89HDF|PAR1|PK\x03\x04|MATLAB \S+ MAT-|\x80[\x02-\x05]",
        "compressed binary data",
        "Unpack it",
    ),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`"),
    (rb"(?i:\s*<(!doctype html|html))", "a web page", "Download the raw file, not the page that shows it"),
)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c\x1d]")
# Damaged text may have a stray control character, whereas in binary data about every tenth byte is one.
_MOST_CONTROL_BYTES = 2
START_BYTES = 4096


def refuse_unreadable(where: str, start: bytes) -> None:
    """Raise an error unless ``start``, the first `START_BYTES` of a file, may be text that holds tracks."""
    for pattern, what, remedy in _KNOWN:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{where}: this is {what}, which fit-gamma cannot read. {remedy}.")
    if len(_CONTROL.findall(start)) > _MOST_CONTROL_BYTES:
        raise InputError(
            f"{where}: this is neither text nor a binary format that fit-gamma reads. Give the "
            "tracker's export, unpacked. If this is text, name its encoding with --encoding."
        )
