"""A cache for numba, with one file for each compiled kernel, named for all that went into it.

numba's own watches only the kernel's source file. It also numbers its files through an index, in which two processes
that compile with different constants could take each other's place.
"""

import hashlib
import pickle
import secrets
import sys
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys

from .fingerprints import fingerprints, globals_of
from .folders import cache_folder

_MOST_FILES = 400  # in a folder: room for the whole simulator a few times over
_SETTINGS = "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE"  # numba's, that shape code
_frozen: defaultdict[Any, set[str]] = defaultdict(set)  # every fingerprint that a function has had when it was needed
_read: dict[Any, dict[str, object]] = {}  # the globals of each of those functions, as they last were


class KernelCache(NullCache):
    """A file that cannot be read or written costs only time."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Without loading all that only compiling needs, as numba would: that is a third of a process's start-up."""
        if not (path := self._path(sig, target_context.codegen())):
            return None
        try:
            payload = pickle.loads(stored := path.read_bytes())
        except Exception:  # a damaged pickle can raise anything
            return None
        with suppress(OSError):
            path.touch()
        if b"NRT_" in stored:  # it calls numba's runtime
            rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *payload)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which mean nothing to another process
            return
        if path := self._path(sig, cres.codegen):
            partial = path.with_name(f"{secrets.token_hex(8)}.partial{path.suffix}")
            with suppress(OSError):
                partial.write_bytes(serialize.dumps(cres._reduce()))
                partial.replace(path)
                _drop_least_used(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        function, contents = self._kernel.py_func, freeze(self._kernel)
        if not contents or not (folder := cache_folder(function)):
            return None
        arguments = [str(argument) for argument in sigutils.normalize_signature(signature)[0]]
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__, codegen.magic_tuple()
        settings = [getattr(config, name) for name in _SETTINGS]
        key = hashlib.sha256(repr([contents, arguments, tools, settings]).encode()).hexdigest()
        return folder / f"{function.__name__}-{key[:32]}.kernel"


def freeze(kernel: Any) -> list[str] | None:
    """What `kernel` is made of. None if part of that has changed since this process first needed it.

    The process keeps the old code of that part, so whatever is compiled from it fits neither the old key nor the new.
    """
    found = fingerprints(kernel)
    for function, fingerprint in found.items():
        _frozen[function].add(fingerprint)
        _read[function] = globals_of(function)
    if changed := [function for function in found if len(_frozen[function]) > 1]:
        warnings.warn(
            f"A constant of the kernel {changed[0].__module__}.{changed[0].__name__} was changed after it was "
            "compiled, so the change may have no effect. Set it before the first flight, in a new process.",
            RuntimeWarning,
            stacklevel=1,
        )
        return None
    return list(found.values())


def warn_of_changed_constants() -> None:
    """Of the kernels that are compiled already. It is quick, since it only looks for names that were bound anew."""
    for function, before in list(_read.items()):
        if any(value is not before.get(name) for name, value in globals_of(function).items()):
            freeze(function)


def _drop_least_used(folder: Path) -> None:
    files = list(folder.glob("*.kernel"))
    if len(files) > _MOST_FILES:
        for path in sorted(files, key=lambda path: path.stat().st_mtime)[:-_MOST_FILES]:
            path.unlink(missing_ok=True)
