"""Dataclasses of arrays and numbers, to and from the plain data that msgpack holds.

Decoding follows the type annotations, so stored data can choose a class only among those that a
union names. A field that the data lack takes its default, so that a class can gain fields.
"""

import math
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, located, shown

T = TypeVar("T")

_PLAIN = {NoneType, bool, int, float, str}
_DTYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}


def encode(value: object) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.ndarray):
        dtype = _DTYPES[value.dtype.kind]
        data = value.astype(dtype, copy=False).tobytes()
        return {"dtype": dtype, "shape": list(value.shape), "data": data}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.random.Generator):
        return _encode_generator(value)
    if is_dataclass(value):
        kind: Any = type(value)
        stored = {each.name: encode(getattr(value, each.name)) for each in _stored_fields(kind)}
        for name in _choices_of_class(kind):
            stored[name] = {type(getattr(value, name)).__name__: stored[name]}
        return stored
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    return value


def decode(kind: type[T], data: object) -> T:
    """Build a `kind` from plain data, or raise InputError that says where it does not fit."""
    return cast(T, _decode(kind, data))


def _decode(kind: Any, data: Any) -> Any:
    kind = getattr(kind, "__value__", kind)  # newer NumPy spells NDArray as a `type` alias
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        if all(map(is_dataclass, arguments)):
            return _decode_one_of(arguments, data)
        (present,) = set(arguments) - {NoneType}
        return None if data is None else _decode(present, data)
    if origin is np.ndarray:
        return _decode_array(data)
    if origin is np.random.Generator:
        return _decode_generator(data)
    if is_dataclass(origin):
        return _decode_fields(origin, data)
    if origin is list and isinstance(data, list):
        return [_decode(arguments[0], item) for item in data]
    if origin is dict and isinstance(data, dict):
        return {_decode(str, name): _decode(arguments[1], item) for name, item in data.items()}
    if origin is float and type(data) is int:
        return float(data)
    if data in arguments if origin is Literal else type(data) is origin:
        return data
    raise InputError(f"{shown(data)} does not belong here")


@cache
def _stored_fields(kind: Any) -> list[Field[Any]]:
    return [each for each in fields(kind) if each.metadata.get("stored", True)]


@cache
def _annotations(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {each.name: hints[each.name] for each in _stored_fields(kind)}


@cache
def _choices_of_class(kind: Any) -> list[str]:
    """The fields that hold one of several dataclasses, and so are stored under its name."""
    return [
        name
        for name, hint in _annotations(kind).items()
        if get_origin(hint) in (Union, UnionType) and all(map(is_dataclass, get_args(hint)))
    ]


def _decode_one_of(kinds: tuple[Any, ...], data: object) -> Any:
    for kind in kinds:
        if isinstance(data, dict) and data.keys() == {kind.__name__}:
            return _decode_fields(kind, data[kind.__name__])
    raise InputError(f"expected one of {', '.join(kind.__name__ for kind in kinds)}")


def _decode_fields(kind: Any, data: object) -> Any:
    annotations = _annotations(kind)
    if not isinstance(data, dict):
        raise InputError(f"expected the fields {', '.join(annotations)}")
    for name in data.keys() - annotations.keys():
        raise InputError(f"it has no field {shown(name)}; if a newer plugin wrote it, upgrade that")
    values = {}
    for each in _stored_fields(kind):
        if each.name in data:
            with located(each.name):
                values[each.name] = _decode(annotations[each.name], data[each.name])
        elif each.default is MISSING and each.default_factory is MISSING:
            raise InputError(f"the field {each.name} is missing")
    return kind(**values)


def _decode_array(data: object) -> NDArray[Any]:
    match data:
        case {"dtype": str(dtype), "shape": list(shape), "data": bytes(raw)} if (
            dtype in _DTYPES.values()
            and 1 <= len(shape) <= 3
            and all(type(size) is int and 0 <= size < 2**20 for size in shape)
            and math.prod(shape) * np.dtype(dtype).itemsize == len(raw)
        ):
            stored = np.frombuffer(raw, dtype).reshape(shape)
            return stored.astype(stored.dtype.newbyteorder("="))
    raise InputError("expected an array whose dtype, shape and data agree")


def _encode_generator(rng: np.random.Generator) -> dict[str, object]:
    state: Any = rng.bit_generator.state
    return {
        # PCG64's two 128-bit numbers do not fit a msgpack integer.
        "state": state["state"]["state"].to_bytes(16, "little"),
        "increment": state["state"]["inc"].to_bytes(16, "little"),
        "spare": state["uinteger"] if state["has_uint32"] else None,
    }


def _decode_generator(data: object) -> np.random.Generator:
    match data:
        case {"state": bytes(state), "increment": bytes(step), "spare": int() | None as spare} if (
            len(state) == len(step) == 16 and step[0] % 2 == 1 and 0 <= (spare or 0) < 2**32
        ):
            bits = np.random.PCG64(0)
            bits.state = {
                "bit_generator": "PCG64",
                "state": {
                    "state": int.from_bytes(state, "little"),
                    "inc": int.from_bytes(step, "little"),
                },
                "has_uint32": int(spare is not None),
                "uinteger": spare or 0,
            }
            return np.random.Generator(bits)
    raise InputError("expected the state of a PCG64 generator")
