"""A user's class is known by all that it uses, and arrives in another process as it is in this one."""

import importlib
import json
import os
import pickle
import sys
from pathlib import Path

import cloudpickle
import pytest
from flycrane.agents.user_code.parcel import pack
from flycrane.sim import InputError
from flycrane.tools.campaign.fingerprints import fingerprint

HEAD = """
import abc, collections, dataclasses, enum, functools, logging, os, threading, types, typing
import numpy as np
from pathlib import Path
"""
KNOB = "K = KNOB\nLOCK = __import__('threading').Lock()  # unused, so no obstacle\ndef get(): return K\n"


def case(setting="", value="", body="", **files):
    """`Own().value()` gives what stands in for KNOB. `@` in a module's name stands for a prefix."""
    method = "\n        ".join([*value.split("; ")[:-1], "return " + value.split("; ")[-1]])
    own = f"{HEAD}\n{setting}\nclass Own:\n    {body}\n    def value(self):\n        {method}\n"
    return {"own": own, "knob": KNOB, "pkg/__init__": "", "pkg/knob": KNOB, "pkg/inner": "", **files}


CASES = {
    "module attribute": case("import @knob", "@knob.K"),
    "imported helper": case("from @knob import get", "get()"),
    "package": case("import @pkg.knob", "@pkg.knob.get()"),
    "whole module": case("import @knob", "getattr(self.held, 'K')", "held = @knob", knob="K = KNOB"),
    "modules in a cycle": case("import @knob", "@knob.get()", knob="import @own\ndef get(): return @own.Own and KNOB"),
    "module variable": case(
        "import @knob", "@knob.put(KNOB); k = @knob.K; @knob.put(0); k", knob="K = 0\ndef put(k):\n global K\n K = k"
    ),
    "import in a method": case("", "import @knob; @knob.K"),
    "from in a method": case("", "from @pkg import inner, knob; knob.get()"),
    "dotted import in a method": case("", "import @pkg.knob as k, @pkg.inner; [k.K for _ in 'a'][0]"),
    "relative import": case(
        "from @pkg.inner import get", "get()", **{"pkg/inner": "def get():\n from .knob import K\n return K"}
    ),
    "optional import": case("def get():\n try: import @nothing\n except ImportError: return KNOB", "get()"),
    "namespace": case("P = types.SimpleNamespace(a=types.SimpleNamespace(k=KNOB))", "vars(P.a)['k']"),
    "default": case("def get(k=KNOB): return k", "get()"),
    "keyword default": case("def get(*, k=KNOB): return k", "get()"),
    "closure": case("get = (lambda p: lambda: p.k)(types.SimpleNamespace(k=KNOB))", "get()"),
    "partial": case("get = functools.partial(max, KNOB)", "get(0)"),
    "function attribute": case("def get(): return get.k\nget.k = KNOB", "get()"),
    "cache": case("@functools.cache\ndef get(): return KNOB", "get()"),
    "decorator": case("import contextlib\n@contextlib.contextmanager\ndef get(): yield KNOB", "get().__enter__()"),
    "dataclass": case("@dataclasses.dataclass(frozen=True, slots=True)\nclass P: k: int = 0\np = P(KNOB)", "p.k"),
    "dataclass default": case("@dataclasses.dataclass\nclass P: k: int = dataclasses.field(default=KNOB)", "P().k"),
    "pydantic": case("import pydantic\nclass P(pydantic.BaseModel): k: int\np = P(k=KNOB)", "p.k"),
    "pydantic default": case("import pydantic\nclass P(pydantic.BaseModel): k: int = KNOB", "P().k"),
    "named tuple": case("p = collections.namedtuple('P', 'k')(KNOB)", "p.k"),
    "enum": case("class P(enum.Enum): k = KNOB", "P.k.value"),
    "generic": case("T = typing.TypeVar('T')\nclass P(abc.ABC, typing.Generic[T]): k = KNOB", "P.k"),
    "bound method": case("class P:\n def get(self): return self.k\np = P()\np.k = KNOB\nget = p.get", "get()"),
    "set": case("S = {'a', 'b', 'c', 'd', ('e',), 'KNOB'}", "int(min(S - {('e',)})) * ('a' in {'a', 'b', 'c'})"),
    "large array": case("A = [np.zeros(100_000)]\nA[0][50_000] = KNOB", "A[0].sum()"),
    "class attribute": case("", "self.p.k", "p = types.SimpleNamespace(k=KNOB)"),
    "base class": case("class B: k = KNOB\nclass P(B): ...", "P.k"),
    "property": case("", "self.k", "k = property(lambda self: KNOB)"),
    "cached property": case("", "self.k", "k = functools.cached_property(lambda self: KNOB)"),
    "static method": case("", "self.get()", "get = staticmethod(lambda: KNOB)"),
    "nested class": case("", "self.P.k", "class P: k = KNOB"),
    "kernel": case("import numba, @knob\nget = numba.njit(lambda: @knob.K)", "get()"),
    "file read on import": case("K = int(Path(__file__).with_name('@knob.py').read_text())", "K", knob="KNOB"),
    "global generator": case(
        "from numpy.random import rand, seed",
        "np.random.seed(0); first = rand(); seed(0); KNOB * (np.random.rand() == first)",
    ),
    "libraries": case(
        "from numpy.random import normal\nfrom scipy.special import erf\nlog = logging.getLogger(__name__)",
        "log.debug(os.getpid()); open(os.path.join('.', 'log'), 'a').close(); KNOB + 0 * erf(normal() * np.pi)",
    ),
}
OUTSIDE = {
    "os.environ.get": case("", "os.environ.get('K')"),
    "os.getenv": case("from os import getenv", "getenv('K')"),
    "os._Environ": case("from os import environ", "environ['K']"),
    "sys.argv": case("", "import sys; sys.argv[1]"),
    "open": case("", "next(open('k'))"),
    "read_text": case("FILE = Path('k')", "FILE.read_text()"),
    "numpy.loadtxt": case("", "np.loadtxt('k')"),
    "numpy.load": case("from @knob import get", "get()", knob="from numpy import load\ndef get(): return load('k')"),
    "import_module": case("import importlib", "importlib.import_module('@knob').K"),
    "globals": case("K = 1", "globals()['K']"),
    "RecursionError": case("DEEP = functools.reduce(lambda inner, _: [inner], range(5000), [])", "DEEP"),
    "lock": case("LOCK = threading.Lock()", "LOCK.locked()"),
}


def write(folder, files, knob, prefix="my_"):
    for name, text in files.items():
        path = folder / f"{prefix}{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        for module in "own", "knob", "pkg", "nothing":
            text = text.replace(f"@{module}", prefix + module)
        path.write_text(text.replace("KNOB", str(knob)))


def forget():
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a case afresh, from a folder of its own."""
    monkeypatch.chdir(tmp_path)
    path = list(sys.path)

    def call(files, knob, name="project"):
        forget()
        write(folder := tmp_path / str(len(os.listdir(tmp_path))) / name, files, knob)
        monkeypatch.setattr(sys, "path", [str(folder), *path])
        return importlib.import_module("my_own").Own

    yield call
    forget()


@pytest.mark.parametrize("name", CASES)
def test_a_changed_value_changes_the_fingerprint_and_using_the_class_does_not(load, name):
    first = fingerprint(own := load(CASES[name], 2))
    assert own().value() == 2 and pack(own).by_value
    assert fingerprint(own) == first and not first.doubts
    assert fingerprint(load(CASES[name], 3)).digest != first.digest


@pytest.mark.parametrize("name", ["module attribute", "import in a method"])
def test_an_installed_package_counts_too(load, name):
    assert len({fingerprint(load(CASES[name], knob, "site-packages")).digest for knob in (2, 2, 3)}) == 2


def test_an_option_beside_the_one_in_use_may_change(load):
    files = case("import argparse\nARGS = argparse.Namespace(k=1, jobs=KNOB)", "ARGS.k")
    assert fingerprint(load(files, 2)) == fingerprint(load(files, 3))


@pytest.mark.parametrize("cause", OUTSIDE)
def test_what_cannot_be_compared_is_named(load, cause):
    assert cause in fingerprint(load(OUTSIDE[cause], 2)).doubts[0]


PACKING = """
import importlib, json, pickle, sys
from flycrane.agents.user_code.parcel import pack
from flycrane.tools.campaign.fingerprints import fingerprint
classes = [importlib.import_module(f"c{i}_own").Own for i in range(int(sys.argv[1]))]
pickle.dump([pack(cls) for cls in classes], open("parcels", "wb"))
print(json.dumps([fingerprint(cls).digest for cls in classes]))
"""


def test_another_process_finds_the_same_fingerprints_and_needs_no_files(launch, tmp_path):
    processes = []
    for seed, extra in ("1", ""), ("2", "# a comment\nJOBS = 8\ndef unrelated(): return open('x')\n"):
        for number, files in enumerate(CASES.values()):
            write(tmp_path / seed, files | {"own": extra + files["own"]}, 2, f"c{number}_")
        processes.append(launch("-c", PACKING, len(CASES), cwd=seed, env=os.environ | {"PYTHONHASHSEED": seed}))
    first, second = (dict(zip(CASES, json.loads(p.communicate(timeout=120)[0]), strict=True)) for p in processes)
    assert first == second
    for name, parcel in zip(CASES, pickle.loads(Path("1/parcels").read_bytes()), strict=True):
        with parcel.opened() as own:
            assert own().value() == 2, name
            again = pack(own)  # as a worker does for its agents
        with again.opened() as own:
            assert own().value() == 2, name
    assert "c6_knob" not in sys.modules


@pytest.mark.parametrize("name", ["module attribute", "imported helper", "import in a method", "kernel"])
def test_a_copy_has_the_values_that_were_set_after_the_import(load, name):
    own = load(CASES[name], 2)
    for value in 3, 4:
        importlib.import_module("my_knob").K = value
        with pack(own).opened() as copy:
            assert copy is not own and copy().value() == value
    assert not cloudpickle.list_registry_pickle_by_value()


def test_a_class_that_cannot_be_copied_is_imported_but_only_if_that_gives_the_same(load):
    files = case("LOCK = threading.Lock()", "LOCK.locked() + KNOB")
    parcel = pack(load(files, 2))
    load(files, 2)
    with parcel.opened() as own:
        assert own().value() == 2
    load(files, 3)
    with pytest.raises(InputError, match=r"lock.*other code or values"), parcel.opened():
        pass
