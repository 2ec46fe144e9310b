"""Turning assembly into functions that this processor runs, by llvmlite."""

import ctypes
import hashlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, cached_property, partial
from importlib import import_module, resources
from typing import Any

from lifedists._numerics.backends.compiled import cache as disk
from lifedists._numerics.backends.compiled import eigen, elementary, memory
from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, module

BACKENDS = ("compiled", "numpy")
# Told the seconds that this process has spent compiling, after each kernel.
on_compile: ContextVar[Callable[[float], None] | None] = ContextVar("on_compile", default=None)

# ctypes releases the global interpreter lock during the call.
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.py_object] * 2, *[ctypes.c_int64] * 2)
_VECTORS_AT_ONCE = 2  # one vector alone would leave the processor waiting on each result
_lock = threading.RLock()


def is_ready() -> bool:
    """Whether kernels are compiled: they are unless LIFEDISTS_BACKEND=numpy, or they cannot be."""
    with _lock:
        return _machine() is not None


def name_of(key: str) -> str:
    """A name for what `key` determines, with this version on this processor."""
    machine = _machine()
    assert machine
    return machine.name_of(key)


def load(name: str, write: Callable[[Function], None] | None = None) -> Callable[..., None] | None:
    """The function of that name: from memory, from disk, or else as `write` writes it."""
    with _lock:
        machine = _machine()
        assert machine
        return machine.function(name, write)


def mover(action: str, dtype: str, *, indexed: bool = False) -> str:
    """The name of the routine that gathers or scatters an array."""
    return f"lifedists_{action}_{'flags' if dtype == '?' else 'doubles'}{'_indexed' * indexed}"


@cache
def _machine() -> "_Machine | None":
    choice = os.environ.get("LIFEDISTS_BACKEND", "").strip().lower()
    if choice and choice not in BACKENDS:
        raise ValueError(f"LIFEDISTS_BACKEND is {choice!r}; set it to 'compiled' or 'numpy'.")
    if choice == "numpy":
        return None
    try:
        if sys.implementation.name != "cpython" or not memory.layout_holds():
            raise OSError("it needs a 64-bit CPython")
        return _Machine(import_module("llvmlite.binding"))
    except (ImportError, OSError, RuntimeError) as error:
        if choice:
            raise RuntimeError(f"The compiled back end will not load: {error}") from error
        return None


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
        self._engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(""), self._target(), use_lmm=True
        )
        self._functions: dict[str, Callable[..., None]] = {}
        name = self.name_of("routines")
        self._link(disk.read(f"{name}.code") or self._compile(name, self._routines()))

    def _target(self) -> Any:
        target = self._llvm.Target.from_triple(self._llvm.get_process_triple())
        return target.create_target_machine(
            **self._host, opt=1, reloc="pic", codemodel="small", jit=True
        )

    @cached_property
    def _compiler(self) -> Any:
        return self._target()  # the engine takes its own for itself

    @cached_property
    def _lanes(self) -> int:
        """From the width that LLVM's own vectoriser picks for the simplest loop."""
        code = Function("probe", 1)
        numbers, size = code.parameter(POINTER), code.parameter(INT)
        with code.loop(0, size) as index:
            number = numbers.at(index, DOUBLE)
            number.store(number.load(DOUBLE) + 1)
        probe, options = self._parse(module((code, None))), self._llvm.PipelineTuningOptions(2)
        options.loop_vectorization = True
        builder = self._llvm.create_pass_builder(self._compiler, options)
        builder.getModulePassManager().run(probe, builder)
        widths = map(int, re.findall(r"<(\d+) x double>", str(probe)))
        return _VECTORS_AT_ONCE * max(widths, default=2)

    def _parse(self, text: str) -> Any:
        parsed = self._llvm.parse_assembly(text)
        parsed.triple, parsed.data_layout = self._compiler.triple, str(self._compiler.target_data)
        return parsed

    def name_of(self, key: str) -> str:
        digest = self._context.copy()
        digest.update(key.encode())
        return f"lifedists_{digest.hexdigest()[:40]}"

    def _routines(self) -> str:
        """The functions that all kernels call."""
        writers: dict[str, Callable[[Function], Any]] = {
            f"lifedists_{name}": partial(lambda f, code: f(code.parameter()), function)
            for name, function in elementary.FUNCTIONS.items()
        }
        writers |= {f"lifedists_{f.__name__}": f for f in (eigen.eigh, memory.put, memory.flush)}
        for dtype in "d?":
            writers[mover("scatter", dtype)] = partial(memory.scatter, dtype=dtype)
            for indexed in (False, True):
                name = mover("gather", dtype, indexed=indexed)
                writers[name] = partial(memory.gather, dtype=dtype, indexed=indexed)
        functions = {Function(name, self._lanes): write for name, write in writers.items()}
        return module(*((code, write(code)) for code, write in functions.items()))

    def _compile(self, name: str, text: str) -> bytes:
        start = time.perf_counter()
        content: bytes = self._compiler.emit_object(self._parse(text))
        disk.write(f"{name}.code", content)
        self._seconds += time.perf_counter() - start
        if notify := on_compile.get():
            notify(self._seconds)
        return content

    def _link(self, content: bytes) -> None:
        self._engine.add_object_file(self._llvm.ObjectFileRef.from_data(content))
        self._engine.finalize_object()

    def function(
        self, name: str, write: Callable[[Function], None] | None
    ) -> Callable[..., None] | None:
        if name not in self._functions:
            content = disk.read(f"{name}.code")
            if content is None:
                if write is None:
                    return None
                write(code := Function(name, self._lanes))
                content = self._compile(name, module((code, None)))
            self._link(content)
            self._functions[name] = _SIGNATURE(self._engine.get_function_address(name))
        return self._functions[name]
