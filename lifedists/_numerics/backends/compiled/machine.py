"""Turning assembly into functions that this processor runs, by llvmlite."""

import ctypes
import hashlib
import json
import os
import re
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from importlib import import_module, resources
from typing import Any, NamedTuple

from lifedists._numerics.backends.compiled import cache as disk
from lifedists._numerics.backends.compiled import eigen, elementary, memory
from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, module
from lifedists._numerics.backends.compiled.driver import write_driver
from lifedists._numerics.backends.compiled.rounds import write_rounds
from lifedists._numerics.caching import cached_property

BACKENDS = ("compiled", "numpy")
IN_A_LOOP = 2  # vectors that a kernel with a loop takes at once
# Told the seconds that this process has spent compiling, after each kernel.
on_compile: ContextVar[Callable[[float], None] | None] = ContextVar("on_compile", default=None)
# Within `in_haste`.
hasty: ContextVar[bool] = ContextVar("hasty", default=False)

# ctypes releases the global interpreter lock during a call.
_DRIVER = ctypes.CFUNCTYPE(None, ctypes.py_object, ctypes.c_int64)
_ROUNDS = ctypes.CFUNCTYPE(None, ctypes.py_object, ctypes.c_int64, ctypes.c_void_p)
_ROUTINES = (*(f"lifedists_{f.__name__}" for f in elementary.FUNCTIONS), "lifedists_eigh")
_MOST_LANES = 8
_SHARING = 16  # kernels in an engine, which takes a while to make and frees them only all at once
_UNOPTIMISED = "_hasty"  # ends the name of such code

_lock = threading.RLock()  # held for every use of LLVM
_unwarned = [True]
if hasattr(os, "register_at_fork"):
    # A child has none of the other threads, so none of them may be inside LLVM.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@dataclass(frozen=True, eq=False)
class Code:
    """Functions in memory, which is given back some time after this object has gone."""

    name: str
    addresses: Sequence[int]
    heights: Sequence[int]  # of their tiles
    neighbours: "_Neighbours"

    @property
    def is_hasty(self) -> bool:
        """Whether it is to be compiled again when there is time."""
        return self.name.endswith(_UNOPTIMISED)


class _Neighbours(list[Code]):
    """The kernels of one engine, which keep one another alive."""


class Routines(NamedTuple):
    """What all kernels share: the functions that they call, and those that call them."""

    addresses: Sequence[int]
    run: Callable[[Any, int], None]
    run_rounds: Callable[[Any, int], None]


@contextmanager
def in_haste() -> Iterator[None]:
    """For using many kernels briefly: they compile in a third of the time, and run a little slower.

    They give the same numbers, bit for bit.
    """
    token = hasty.set(True)
    try:
        yield
    finally:
        hasty.reset(token)


def is_ready() -> bool:
    """Whether kernels are compiled: they are unless LIFEDISTS_BACKEND=numpy, or they cannot be."""
    return _machine() is not None


def name_of(key: str) -> str:
    """A name for what `key` determines, with this version on this processor."""
    return _ready().name_of(key)


def routines() -> Routines:
    """The shared routines."""
    return _ready().routines


def load(name: str) -> Code | None:
    """The kernel of that name, if it is in memory or on disk."""
    machine = _ready()
    try:
        return machine.load(name) or (machine.load(name + _UNOPTIMISED) if hasty.get() else None)
    except (OSError, RuntimeError, MemoryError):
        return None  # `build` will say so


def build(
    name: str, write: Callable[[Function, Function], list[int]], vectors: int, size: int
) -> Code | None:
    """`load`, or else compile the two functions that `write` writes. None if LLVM fails."""
    if code := load(name):
        return code
    # Unoptimised, each of the `size` operations takes its own place on the stack.
    machine, name = _ready(), name + _UNOPTIMISED * (hasty.get() and size < 3000)
    try:
        functions = [Function(symbol, vectors * machine.lanes) for symbol in _symbols(name)]
        heights = write(*functions)
        return machine.load(name, machine.compile(name, module(*functions), heights))
    except (OSError, RuntimeError, MemoryError) as error:
        _fall_back("A formula could not be compiled", error)
        return None


def _symbols(name: str) -> list[str]:
    return [f"{name}_rows", f"{name}_points"]


def _choice() -> str:
    choice = os.environ.get("LIFEDISTS_BACKEND", "").strip().lower()
    if choice and choice not in BACKENDS:
        raise ValueError(f"LIFEDISTS_BACKEND is {choice!r}; set it to 'compiled' or 'numpy'.")
    return choice


def _fall_back(what: str, error: Exception) -> None:
    """Say once that NumPy takes over, unless the user has ruled that out."""
    if _choice():
        raise RuntimeError(f"{what}: {error}") from error
    if _unwarned:
        _unwarned.clear()
        remedy = "Install llvmlite, or set" if isinstance(error, ImportError) else "Set"
        warnings.warn(
            f"{what} ({error}), so lifedists is using NumPy, which gives the same answers but "
            f"is many times slower. {remedy} LIFEDISTS_BACKEND=numpy to silence this warning.",
            RuntimeWarning,
            stacklevel=2,
        )


def _ready() -> "_Machine":
    machine = _machine()
    assert machine
    return machine


_started: list["_Machine | None"] = []


def _machine() -> "_Machine | None":
    if not _started:
        with _lock:
            if not _started:
                _start()
    return _started[0]


def _start() -> None:
    if _choice() == "numpy":
        _started.append(None)
        return
    try:
        if sys.implementation.name != "cpython" or not memory.layout_holds():
            raise OSError("it needs a 64-bit CPython")
        _started.append(_Machine(import_module("llvmlite.binding")))
    except (ImportError, OSError, RuntimeError) as error:
        if not _choice():
            _started.append(None)
        _fall_back("The compiled back end will not load", error)


class _Machine:
    """The compiler for the host's processor, and the code that it has loaded."""

    def __init__(self, llvm: Any) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        self._llvm, self._seconds = llvm, 0.0
        self._host = {
            "cpu": llvm.get_host_cpu_name(),
            "features": llvm.get_host_cpu_features().flatten(),
        }
        # The compiler's own source stands in the key, so no stale code outlives a change to it.
        sources = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
        facts = (self._host, llvm.get_process_triple(), llvm.llvm_version_info, sys.version)
        self._context = hashlib.sha256(repr((facts, sys.modules["lifedists"].__version__)).encode())
        for source in sources:
            self._context.update(source.read_bytes() if source.name.endswith(".py") else b"")
        self._loaded = weakref.WeakValueDictionary[str, Code]()
        self._engines: dict[int, tuple[weakref.ref[_Neighbours], Any]] = {}
        self._newest = _Neighbours()
        name = self.name_of("routines")
        content = disk.read(f"{name}.code") or self.compile(name, self._routines(), [])
        self._shared = self._link(name, content, [*_ROUTINES, "lifedists_run", "lifedists_rounds"])
        *addresses, driver, rounds = self._shared.addresses
        run_rounds = _ROUNDS(rounds)
        self.routines = Routines(
            addresses, _DRIVER(driver), lambda arrays, rows: run_rounds(arrays, rows, driver)
        )

    def _target(self, effort: int = 1) -> Any:
        target = self._llvm.Target.from_triple(self._llvm.get_process_triple())
        # On Windows only this code model gives ELF objects, and the engine supports no others.
        reloc, model = ("static", "jitdefault") if os.name == "nt" else ("pic", "small")
        return target.create_target_machine(
            **self._host, opt=effort, reloc=reloc, codemodel=model, jit=True
        )

    @cached_property
    def _compiler(self) -> Any:
        return self._target()  # each engine takes its own for itself

    @cached_property
    def _hasty_compiler(self) -> Any:
        return self._target(0)

    @cached_property
    def lanes(self) -> int:
        """The width that LLVM's own vectoriser picks for the simplest loop."""
        code = Function("probe", 1)
        numbers, size = code.parameter(POINTER), code.parameter(INT)
        with code.loop(0, size) as index:
            number = numbers.at(index, DOUBLE)
            number.store(number.load(DOUBLE) + 1)
        with _lock, self._parse(module(code)) as probe:
            text = self._vectorised(probe)
        widths = map(int, re.findall(r"<(\d+) x double>", text))
        return min(max(widths, default=2), _MOST_LANES)

    def _vectorised(self, parsed: Any) -> str:
        options = self._llvm.PipelineTuningOptions(2)
        options.loop_vectorization = True
        builder = self._llvm.create_pass_builder(self._compiler, options)
        builder.getModulePassManager().run(parsed, builder)
        return str(parsed)

    def _parse(self, text: str) -> Any:
        parsed = self._llvm.parse_assembly(text)
        parsed.triple, parsed.data_layout = self._compiler.triple, str(self._compiler.target_data)
        return parsed

    def name_of(self, key: str) -> str:
        digest = self._context.copy()
        digest.update(key.encode())
        return f"lifedists_{digest.hexdigest()[:40]}"

    def _routines(self) -> str:
        writers: list[Callable[[Function], None]] = [
            *(partial(elementary.over_array, function=f) for f in elementary.FUNCTIONS.values()),
            eigen.eigh,
            write_driver,
            write_rounds,
        ]
        names = (*_ROUTINES, "lifedists_run", "lifedists_rounds")
        functions = [
            Function(name, self.lanes * (IN_A_LOOP if write is eigen.eigh else 1))
            for name, write in zip(names, writers, strict=True)
        ]
        for code, write in zip(functions, writers, strict=True):
            write(code)
        return module(*functions)

    def compile(self, name: str, text: str, heights: list[int]) -> bytes:
        """What the cache holds: a line with the `heights`, and the object file."""
        with _lock:
            start = time.perf_counter()
            with self._parse(text) as parsed:
                compiler = self._hasty_compiler if name.endswith(_UNOPTIMISED) else self._compiler
                content: bytes = compiler.emit_object(parsed)
            self._seconds += time.perf_counter() - start
        content = b"%s\n%s" % (json.dumps(heights).encode(), content)
        disk.write(f"{name}.code", content)
        if notify := on_compile.get():
            notify(self._seconds)
        return content

    def load(self, name: str, content: bytes | None = None) -> Code | None:
        if code := self._loaded.get(name):
            return code
        content = content or disk.read(f"{name}.code")
        return self._link(name, content, _symbols(name)) if content else None

    def _link(self, name: str, content: bytes, symbols: list[str]) -> Code:
        heights, _, binary = content.partition(b"\n")
        with _lock:
            if code := self._loaded.get(name):  # by another thread
                return code
            engine = self._engine()
            engine.add_object_file(self._llvm.ObjectFileRef.from_data(binary))
            engine.finalize_object()
            addresses = list(map(engine.get_function_address, symbols))
            code = self._loaded[name] = Code(name, addresses, json.loads(heights), self._newest)
            self._newest.append(code)
        return code

    def _engine(self) -> Any:
        """One that has room. Before another is made, those that nothing uses are freed."""
        if len(self._newest) >= _SHARING or not self._engines:
            for key, (neighbours, engine) in list(self._engines.items()):
                if neighbours() is None:
                    del self._engines[key]
                    engine.close()
            empty = self._llvm.parse_assembly("")
            engine = self._llvm.create_mcjit_compiler(empty, self._target(), use_lmm=True)
            self._newest, self._newest_engine = _Neighbours(), engine
            self._engines[id(engine)] = weakref.ref(self._newest), engine
        return self._newest_engine
