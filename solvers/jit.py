"""The decorators that compile functions with numba, and the cache of their machine code.

Compiled code allocates nothing, so it runs without numba's reference counting. That would otherwise cost more
than the work itself, each time a tuple of arrays is passed to a function.

numba has no public interface for that option, for compiling a routine only once, or for reading a cache in a
read-only folder. This module alone uses its internals, and pyproject.toml holds it to the tested release.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache, partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite.binding import parse_assembly  # type: ignore[import-untyped]
from numba import njit, types
from numba.core import caching, cgutils, codegen, compiler
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FILE_ERRORS = OSError, EOFError, UnpicklingError  # such as a full disk, or a file that was copied in part


@cache
def source_digest(package: Path) -> str:
    """A hash of the modules, in all the package's folders, whose code or constants can end up in a kernel."""
    sources = [(file.name, file.read_bytes()) for file in sorted(package.rglob("*.py"))]
    compiled = [code for name, code in sources if name == "problem.py" or b"solvers.jit import" in code]
    return hashlib.sha256(b"".join([Path(__file__).read_bytes(), *compiled])).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It is cached on disk, and releases the GIL."""
    # numba's cache watches only the kernel's own file. A digest in the name covers the functions it calls.
    package = Path(__file__).parent / function.__module__.split(".")[1]
    function.__qualname__ += f"_{source_digest(package)}"
    dispatcher: Any = njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compiles a function that only other compiled code calls."""
    return _internal(function)


def inlined(function: Function) -> Function:
    """Compiles a routine that LLVM must inline, since passing its arrays would cost more than its body."""
    return _internal(function, forceinline=True)


def spliced(function: Function) -> Function:
    """Compiles a routine with one caller only as part of that caller.

    numba optimises each routine again together with everything that it calls. Every extra layer above the
    search's large routines would therefore add seconds to compilation.
    """
    return _internal(function, inline="always")


def _internal(function: Function, **options: Any) -> Function:
    options |= _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _RoutineCompiler}
    dispatcher: Any = njit(**options)(function)
    specialise = dispatcher.get_call_template

    # Left alone, numba compiles it again for each constant and each width of integer that it is given.
    def specialise_once(arguments: Any, keywords: Any) -> Any:
        return specialise(
            [types.int64 if isinstance(each, types.Integer) else each for each in arguments], keywords
        )

    dispatcher.get_call_template = specialise_once
    return cast(Function, dispatcher)


class _KernelLibrary(codegen.JITCodeLibrary):
    """Optimises once. numba's own earlier passes serve its reference counting, which kernels do without."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self.codegen._module_pass_manager(loop_vectorize=False)
        passes.run(self._final_module, builder)


class _RoutineLibrary(codegen.JITCodeLibrary):
    """Makes no machine code: a routine is linked into each kernel that calls it, and optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        # numba still writes to one global variable of each function.
        names = [each.name for each in self._final_module.global_variables if "NumbaEnv" in each.name]
        self._final_module = parse_assembly(
            "".join(f'@"{name}" = common global ptr null\n' for name in names)
        )
        super()._finalize_final_module()


def _store(context: Any, builder: Any, kind: Any, value: Any, target: Any, align: int | None = None) -> None:
    """Assigns a record as one block. numba would load and store each of its bytes."""
    if isinstance(kind, types.Record):
        cgutils.raw_memmove(builder, target, value, context.get_constant(types.intp, kind.size), itemsize=1)
    else:
        type(context).pack_value(context, builder, kind, value, target, align)


class _KernelCompiler(compiler.Compiler):
    library_class: type[codegen.JITCodeLibrary] = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        context = self.state.targetctx = copy(self.state.targetctx)
        context.pack_value = partial(_store, context)
        return super().compile_extra(func)


class _RoutineCompiler(_KernelCompiler):
    library_class = _RoutineLibrary


class _FastLoadingCache(caching.FunctionCache):
    """Loads a kernel without first setting up the compiler, which would take a sixth of a small solve."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(*_FILE_ERRORS):
            return self._load_overload(sig, target_context)


class _NamedFolder(caching.UserProvidedCacheLocator):
    def ensure_cache_path(self) -> None:
        """Skips the check that the folder is writable, since it is only read."""


class _BesideSource(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Skips the check that the folder is writable, since it is only read."""


class _InstalledFiles(caching.CompileResultCacheImpl):
    _locator_classes = [_NamedFolder, _BesideSource]  # noqa: RUF012


class _InstalledCache(_FastLoadingCache):
    _impl_class: Any = _InstalledFiles


class KernelCache(caching.NullCache):
    """Loads kernels from a writable cache or a read-only install. Saves them only if a folder is writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._installed = _InstalledCache(function)
        self._writable: _FastLoadingCache | caching.NullCache = caching.NullCache()
        with suppress(RuntimeError):  # no folder can be written to
            self._writable = _FastLoadingCache(function)

    @property
    def cache_path(self) -> Any:
        """The writable folder, or `None`."""
        return self._writable.cache_path

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = self._writable.load_overload(sig, target_context)
        return found or self._installed.load_overload(sig, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(*_FILE_ERRORS):
            self._writable.save_overload(sig, cres)
