"""A user's own algorithm, given as a class or as `file.py:Class`, with no package around it.

Only the user's own program, study file or command line adds one, and only for this process.
Checkpoints and wire messages hold a name, which is looked up here and never loads code.
"""

import ast
import hashlib
import inspect
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from ..errors import InputError, unknown
from .base import Algorithm
from .plugins import flaw_of


@dataclass(frozen=True)
class Variant:
    kind: type[Algorithm]
    reference: str | None = None  # by which another process can load it


KNOWN: dict[str, Variant] = {}


def is_reference(text: object) -> bool:
    return isinstance(text, str) and ".py:" in text


def from_class(kind: Any, reference: str | None = None) -> Variant:
    if flaw := flaw_of(kind):
        raise InputError(f"{reference or kind.__name__} {flaw}; see docs/variants.md")
    return Variant(kind, reference)


def from_reference(text: str, directory: Path) -> Variant:
    file, _, name = text.rpartition(":")
    path = (directory / file).absolute()
    try:
        module = _module(path, path.read_bytes())
    except (Exception, SystemExit) as error:  # it is the user's code
        raise InputError(
            f"{file} could not be loaded ({type(error).__name__}: {error}); mend it or its path"
        ) from None
    classes = {key: kind for key, kind in vars(module).items() if isinstance(kind, type)}
    if name not in classes:
        raise InputError(f"{file}: {unknown('class', name, classes)}")
    return from_class(classes[name], f"{path}:{name}")


class _UncachedLoader(SourceFileLoader):
    def path_stats(self, path: str) -> NoReturn:
        """Python's cache of bytecode would miss an edit that keeps the size and the second."""
        raise OSError


@cache
def _module(path: Path, source: bytes) -> ModuleType:
    name = f"_asktell_variant_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    loader = _UncachedLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    try:
        loader.exec_module(module)
    finally:
        sys.path.remove(str(path.parent))
    return module


@cache
def source_digest(kind: type[Algorithm]) -> str | None:
    """A hash of the code that the class may depend on; None if that cannot be read.

    That is its file and those of its bases, less comments and the classes that it never names,
    and the modules that they import from their own folders.
    """
    parts = []
    for each in kind.__mro__:
        if each.__module__.partition(".")[0] in ("asktell", "abc", "builtins", "typing"):
            continue
        file = getattr(inspect.getmodule(each), "__file__", None)
        if file is None or each.__qualname__ != each.__name__:  # a closure may hold any values
            return None
        try:
            tree = ast.parse(Path(file).read_bytes())
        except (OSError, SyntaxError, ValueError):
            return None
        parts += [ast.dump(statement).encode() for statement in _needed(tree, each.__name__)]
        parts += _neighbours(tree, Path(file).parent, {Path(file)})
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _needed(tree: ast.Module, name: str) -> list[ast.stmt]:
    names = {name}
    while True:
        kept = [x for x in tree.body if not isinstance(x, ast.ClassDef) or x.name in names]
        used = {node.id for x in kept for node in ast.walk(x) if isinstance(node, ast.Name)}
        if used <= names:
            return kept
        names |= used


def _neighbours(tree: ast.Module, folder: Path, seen: set[Path]) -> list[bytes]:
    sources = []
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        package = getattr(node, "module", None) or ""
        for name in [package, *(f"{package}.{alias.name}" for alias in node.names)]:
            base = folder.joinpath(*name.split("."))
            for path in (base.parent / f"{base.name}.py", base / "__init__.py"):
                if name and path not in seen and not name.lstrip(".").startswith("asktell"):
                    seen.add(path)
                    with suppress(OSError, SyntaxError, ValueError):
                        sources.append(source := path.read_bytes())
                        sources += _neighbours(ast.parse(source), folder, seen)
    return sources
