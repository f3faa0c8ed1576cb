"""Telling formats apart by their content, since ImageJ's .xls is text and a .mat may be HDF5."""

import re

from meb.errors import InputError
from meb.io.formats.excel import read_excel
from meb.io.formats.hdf5 import read_hdf5
from meb.io.formats.matlab import read_matlab
from meb.io.formats.netcdf3 import read_netcdf3
from meb.io.formats.numpy_files import read_npy, read_npz
from meb.io.formats.parquet import read_parquet
from meb.io.formats.tdms import read_tdms
from meb.io.formats.text import read_text
from meb.io.formats.trackmate import read_trackmate
from meb.io.open_file import File
from meb.io.options import Options
from meb.io.table import Table
from meb.io.variables import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_archive_of_files(names: list[str]) -> bool:
    """Whether a zip archive with these members is neither an .npz file nor a workbook."""
    is_npz = any(n.endswith(".npy") and "/" not in n for n in names) or all(
        n.endswith(".npy") for n in names
    )
    return not (names and is_npz) and not any(n.startswith(("xl/", "content.xml")) for n in names)


def read_content(file: File, options: Options) -> Table | list[Variable]:
    """Return the table or the variables in a file, which must stay open while they are used."""
    head = file.head(4096)
    # HDF5 may begin with a block of the user's own, 512 · 2ⁿ bytes, which is where MATLAB signs.
    if any(head.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)):
        return read_hdf5(file, is_matlab=head.startswith(b"MATLAB"))
    is_binary = b"\0" in head
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file)
    if head.startswith(b"PAR1") and is_binary:
        return read_parquet(file)
    if head.startswith(b"TDSm"):
        return read_tdms(file)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return read_netcdf3(file)
    if re.match(rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|!DOCTYPE|Track)", head):
        return read_trackmate(file)
    if head.startswith(_OLD_EXCEL):
        return read_excel(file, options)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = file.archive()
        names = archive.namelist()
        if is_archive_of_files(names):
            raise InputError(
                f"{file.name} is a zip archive inside an archive or a folder, which is not opened. "
                "Unpack it, or name it by itself."
            )
        if any(name.endswith(".npy") for name in names):
            return read_npz(file, archive)
        return read_excel(file, options)
    # Version 4 has no signature.
    if is_binary and (head.startswith(b"MATLAB") or file.path.suffix.lower() == ".mat"):
        return read_matlab(file)
    return read_text(file, options)
