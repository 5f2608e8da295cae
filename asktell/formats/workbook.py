"""An Excel workbook, as the CSV text of each of its worksheets."""

import csv
import io
import warnings
import zipfile
from pathlib import Path

from ..errors import InputError, require_extra
from ..validation import limits

_LARGEST = 1024 * limits.MIB  # unpacked
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError:
        return False


def worksheets(path: Path) -> dict[str, str]:
    """A formula gives the value that was saved with it. Row N is line N."""
    require_extra("xlsx", "openpyxl", "an Excel workbook")
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > _LARGEST:
            raise ValueError(f"unpacked, it is over the limit of {_LARGEST // limits.MIB} MiB")
        # From a file, since openpyxl judges a path by its suffix. It warns of styles it lacks.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            texts = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs save wrong ones
                csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
                    map(_cells, sheet.iter_rows(values_only=True))
                )
                texts[sheet.title] = text.getvalue()
            return texts
    except Exception as error:  # a damaged workbook raises whatever its zip or XML parser does
        raise InputError(
            f"it cannot be read as an .xlsx workbook ({error}); save it as .xlsx or as CSV"
        ) from None


def _cells(values: tuple[object, ...]) -> list[object]:
    return [str(each).lower() if isinstance(each, bool) else each for each in values]
