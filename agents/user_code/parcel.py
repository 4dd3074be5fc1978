"""A user's class, packed for a process that may lack its files, or hold other copies of them."""

import functools
import io
import pickle
import pkgutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeVar

import cloudpickle
from numba.extending import is_jitted

from ..errors import InputError
from .survey import Survey

_CACHED_FUNCTION = type(functools.cache(print))
_REGISTRY_LOCK = threading.RLock()
_MODULES_LOCK = threading.RLock()


@dataclass(frozen=True, slots=True)
class Parcel:
    """Opening one runs its code, so it must come from the user's own process."""

    name: str
    digest: str
    by_value: bytes | None  # the class and all that it uses of the user's modules, as they are in memory
    by_name: bytes | None  # to import it instead, if it holds what pickle cannot copy
    problem: str  # why there is no copy

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """Within this, the imports inside the class's methods find the modules that came with it."""
        cls, imported = self._load()
        with _standing_in(imported) if imported else nullcontext():
            yield cls

    def _load(self) -> tuple[type, dict[str, ModuleType]]:
        problem = self.problem
        if self.by_value:
            try:
                _, cls, imported = pickle.loads(self.by_value)
            except Exception as error:
                problem = str(error)
            else:
                return cls, imported
        refusal = f"{self.name} cannot be copied to another process ({problem})"
        try:
            cls = pickle.loads(self.by_name or b"")
        except Exception as error:
            raise InputError(f"{refusal}, nor imported there ({error}). Install what it needs there.") from None
        if Survey(cls).digest != self.digest:
            raise InputError(
                f"{refusal}, and importing it there gives other code or values. Make what cannot be copied in __init__."
            )
        return cls, {}


def pack(cls: type) -> Parcel:
    """Raises `InputError` if the class can be neither copied nor imported."""
    survey = Survey(cls)
    by_value = by_name = None
    problem = survey.failure
    try:
        by_value = None if problem else _copy(cls, survey)
    except Exception as error:
        problem = str(error)
    if cls.__module__ not in ("__main__", "__mp_main__"):  # no other process runs the user's script
        with suppress(Exception):
            by_name = pickle.dumps(cls)
    if not (by_value or by_name):
        raise InputError(
            f"{cls.__name__} cannot be sent to a process ({problem}). "
            "Make that object in __init__, or use inline agents and one job."
        )
    return Parcel(cls.__name__, survey.digest, by_value, by_name, problem)


def _copy(cls: type, survey: Survey) -> bytes:
    fillings = [_Call(_fill, module, members) for module, members in survey.members.items()]
    file = io.BytesIO()
    _Copier(file, survey).dump((fillings, cls, survey.imported))
    return file.getvalue()


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Any, *arguments: object) -> None:
        self._recipe = function, arguments

    def __reduce__(self) -> Any:
        return self._recipe


class _Copier(cloudpickle.Pickler):
    """cloudpickle sends what can be imported by its name. This sends the user's code by value all the same."""

    def __init__(self, file: io.BytesIO, survey: Survey) -> None:
        super().__init__(file)
        self._origins = survey.origins
        for module in survey.members:  # so that a module and its functions still share their variables
            self.globals_ref[id(vars(module))] = _Call(vars, module)

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, functools.cached_property):  # which holds a lock
            return functools.cached_property, (obj.func,), {"attrname": obj.attrname}
        if isinstance(obj, MethodType) and (name := self._origins.library_name(obj)):
            return pkgutil.resolve_name, (":".join(name),)  # a copy of np.random.normal would have its own generator
        if not self._is_own(obj):
            return super().reducer_override(obj)
        if isinstance(obj, ModuleType):
            place = {name: vars(obj)[name] for name in ("__file__", "__package__") if name in vars(obj)}
            return _empty_module, (obj.__name__, place, list(vars(obj).get("__path__", ())))
        if isinstance(obj, _CACHED_FUNCTION):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if is_jitted(obj):
            # numba would send its helpers by name. It reuses a kernel of the same uuid, even with older constants.
            states = obj._reduce_states()  # pyright: ignore[reportAttributeAccessIssue]
            return _kernel, (type(obj), states | {"uuid": Survey(obj).digest})
        with _by_value(obj.__module__):
            recipe = self.dispatch_table[TypeVar](obj) if isinstance(obj, TypeVar) else super().reducer_override(obj)
        return _untracked(recipe) if isinstance(obj, type) else recipe

    def _is_own(self, obj: Any) -> bool:
        """Of what pickle would send by name."""
        if isinstance(obj, ModuleType):
            return self._origins.is_own(obj.__name__)
        if isinstance(obj, type):
            return self._origins.is_own_class(obj)
        named = isinstance(obj, FunctionType | TypeVar | _CACHED_FUNCTION) or is_jitted(obj)
        return named and self._origins.is_own(obj.__module__ or "")


def _untracked(recipe: Any) -> Any:
    """Without its tracking id, by which cloudpickle would write over an earlier copy of a class, or the original."""
    make, (*arguments, _, extra), *rest = recipe
    return make, (*arguments, None, extra), *rest


@contextmanager
def _by_value(name: str) -> Iterator[None]:
    with _REGISTRY_LOCK:
        module = sys.modules.get(name)
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            yield
            return
        cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _standing_in(modules: dict[str, ModuleType]) -> Iterator[None]:
    """One at a time, since a process has one module of each name, and a worker's threads may serve two campaigns."""
    with _MODULES_LOCK:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)


def _empty_module(name: str, place: dict[str, object], folders: list[str]) -> ModuleType:
    module = ModuleType(name)
    _fill(module, place | {"__path__": folders} if folders else place)
    return module


def _fill(module: ModuleType, members: dict[str, object]) -> None:
    vars(module).update(members)


def _cached(function: FunctionType, parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


def _kernel(kind: Any, states: dict[str, object]) -> object:
    return kind._rebuild(**states)
