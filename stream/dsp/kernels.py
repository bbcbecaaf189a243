"""Compiled kernels, with a way to compile them all before live data arrives."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums be vectorised. Full fastmath would also delete NaN checks.
REORDER_SUMS = {"reassoc", "contract", "nsz"}


class Kernel(NamedTuple):
    """One that is called from Python, and so can be compiled before it is needed."""

    function: Any
    signature: str

    def compile(self) -> None:
        self.function.compile(self.signature)

    def load(self) -> bool:
        """Take it from the cache. False, with nothing compiled, if it is not there."""

        def refuse() -> None:
            raise _NotCached

        try:
            with _before_compiling(refuse):
                self.compile()
        except _NotCached:
            return False
        return True


class _NotCached(Exception):
    pass


declared: list[Kernel] = []  # all that have been imported so far
_interpreting: set[int] = set()  # threads


def kernel(signature: str | None = None, **options: Any) -> Callable[[Function], Function]:
    """Compile with numba, cached on disk and without the GIL.

    A kernel that is called from Python gives its argument types, such as "(f8[::1], i8)".
    One that only other kernels call leaves them out.
    """

    def decorate(function: Function) -> Function:
        usual: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
        compiled = numba.njit(cache=True, nogil=True, **usual, **options)(function)
        if hasattr(compiled, "py_func"):  # not with NUMBA_DISABLE_JIT
            _share_between_constants(compiled)
            _allow_interpreting(compiled)
        if signature is not None:
            declared.append(Kernel(compiled, signature))
        return cast(Function, compiled)

    return decorate


def _share_between_constants(compiled: Any) -> None:
    """numba would compile a kernel again for each whole number that another kernel passes as a constant."""
    typed = compiled.get_call_template
    compiled.get_call_template = lambda given, named: typed([*map(unliteral, given)], named)


def _allow_interpreting(compiled: Any) -> None:
    """numba asks this method for something to call when it has no machine code for the arguments."""
    if compile_for := getattr(compiled, "_compile_for_args", None):
        compiled._compile_for_args = lambda *given: (
            compiled.py_func if threading.get_ident() in _interpreting else compile_for(*given)
        )


@contextmanager
def interpreting() -> Iterator[None]:
    """In this thread, a kernel that is not compiled yet runs as plain Python: far slower, but at once."""
    _interpreting.add(thread := threading.get_ident())
    try:
        with np.errstate(all="ignore"):  # as in machine code
            yield
    finally:
        _interpreting.discard(thread)


@contextmanager
def _before_compiling(act: Callable[[], None]) -> Iterator[None]:
    """Acts once, and only for this thread."""
    from numba.core import event

    waiting = {threading.get_ident()}

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            if threading.get_ident() in waiting:
                waiting.clear()
                act()

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def on_compiling(tell: Callable[[str], None]) -> AbstractContextManager[None]:
    """Tell the caller, once, if a kernel has to be compiled because the cache will not do."""
    return _before_compiling(
        lambda: tell("Compiling the numerical kernels. This happens once, and can take a minute.")
    )


def compile_kernels(tell: Callable[[str], None] = lambda text: None) -> None:
    """Load or compile every kernel imported so far."""
    with on_compiling(tell):
        for each in declared:
            each.compile()
