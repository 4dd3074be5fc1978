"""The decorator and the state records behind every compiled kernel."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # a structured array or one element of it; kernels read its fields as attributes

# No fast-math: strict IEEE arithmetic gives the same bits however the code is inlined or cached.
# No reference counts: they would cost more than the arithmetic, so kernels never allocate and never return an array.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile `function` with numba, and cache the result on disk.

    numba watches only a kernel's own file, so a kernel would keep a stale copy of one that it imports. Its cache is
    keyed on the qualified name, so that name carries a checksum of this file and of the names of imported kernels.
    """
    callees = [value.py_func for value in function.__globals__.values() if hasattr(value, "py_func")]
    imported = sorted(callee.__qualname__ for callee in callees if callee.__module__ != function.__module__)
    checksum = zlib.crc32("".join(imported).encode(), _checksum(function.__code__.co_filename))
    function.__qualname__ += f"_{checksum:08x}"
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def direct(function: Function, *examples: Any) -> Function:
    """A kernel without numba's dispatch, which costs more than a small kernel does.

    Nothing checks the arguments any more: they must have the types, dimensions and memory order of `examples`.
    """
    return cast(Any, function).compile(tuple(numba.typeof(example) for example in examples))


def records(count: int, **shapes: int | tuple[int, ...]) -> Record:
    """`count` zeroed records of float fields with the given shapes; `()` is a scalar."""
    return np.zeros(count, np.dtype([(name, np.float64, shape) for name, shape in shapes.items()], align=True))


@cache
def _checksum(filename: str) -> int:
    return zlib.crc32(Path(filename).read_bytes())
