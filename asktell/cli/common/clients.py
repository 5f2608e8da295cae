"""Writing out a client for another language, with its example and the protocol."""

import re
from pathlib import Path

from ...errors import InputError
from ...validation import checks

LANGUAGES = ("matlab", "r", "octave", "c", "fortran", "java", "javascript")

_PACKAGE = Path(__file__).parents[2]
# A wheel has them inside the package; a checkout has them beside it, amid what was built there.
_BRIDGES = (_PACKAGE if (_PACKAGE / "bridges").is_dir() else _PACKAGE.parent) / "bridges"
_SOURCES = (".md", ".m", ".R", ".c", ".h", ".f90", ".java", ".js", ".toml")
_NAMED = ("package.json", ".npmrc")


def write_client(language: str, directory: Path | None = None) -> Path:
    """Return its README."""
    source = _BRIDGES / checks.choice("client", language.lower(), LANGUAGES)
    directory = directory or Path(f"asktell-{source.name}")
    files = {
        path.relative_to(source): path
        for path in source.rglob("*")
        if (path.suffix in _SOURCES or path.name in _NAMED)
        and not re.search(r"node_modules|\.asktell", str(path.relative_to(source)))
    }
    files |= {
        Path("PROTOCOL.md"): _BRIDGES / "PROTOCOL.md",
        Path("CLIENTS.md"): _BRIDGES / "README.md",
    }
    if source.name == "fortran":
        files[Path("asktell.h")] = _BRIDGES / "c" / "asktell.h"
    for name in files:
        if (directory / name).exists():
            raise InputError(f"{directory / name} exists; name another folder")
    for name, path in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(_in_one_folder(path.read_bytes()))
    return directory / "README.md"


def _in_one_folder(content: bytes) -> bytes:
    content = content.replace(b'"../c/asktell.h"', b'"asktell.h"')
    content = re.sub(rb"\]\(\.\./PROTOCOL", b"](PROTOCOL", content)
    return re.sub(rb"\]\(\.\./README", b"](CLIENTS", content)
