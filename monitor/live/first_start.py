"""The first start after installing: compiling kernels in other processes while monitoring begins."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from subprocess import DEVNULL, PIPE
from types import ModuleType
from typing import Any

from ...estimators.registry import estimator_class, estimator_names
from ...stream import Estimator, Kind
from ...stream.dsp import kernels
from ...stream.dsp.kernels import Kernel
from ...stream.engine.engine import Engine

MOST_PROCESSES = 4  # each spends seconds on starting numba


def kernels_behind(module: str, among: Iterable[Kernel]) -> set[Kernel]:
    """Those in this module, and in the modules of its package that it draws on, directly or not."""
    packages = {module.partition(".")[0], __name__.partition(".")[0]}
    reached, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in reached and name.partition(".")[0] in packages:
            reached.add(name)
            for value in list(vars(sys.modules[name]).values()) if name in sys.modules else ():
                source = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
                pending.append(str(source))
    return {kernel for kernel in among if kernel.function.__module__ in reached}


class Compiler:
    """Compiles what estimators lack: first for those that can run, and of those, first for alarms."""

    def __init__(self, estimators: Mapping[str, Estimator[Any]], missing: Iterable[Kernel]) -> None:
        missing = list(missing)
        shared = kernels_behind(Engine.__module__, missing)
        self._lacks = {
            name: shared | kernels_behind(type(estimator).__module__, missing)
            for name, estimator in estimators.items()
        }
        self._estimators = estimators
        self._untaken = [kernel for kernel in missing if any(kernel in s for s in self._lacks.values())]
        self._lock = threading.Lock()
        self._processes: list[subprocess.Popen[str]] = []
        self._is_stopped = False
        self.can_run: Callable[[str], bool] = lambda name: True
        self._on_progress: Callable[[list[str]], object] = lambda unready: None

    @property
    def unready(self) -> list[str]:
        return [name for name, lacks in self._lacks.items() if lacks]

    def start(self) -> None:
        for _ in range(min(os.cpu_count() or 1, MOST_PROCESSES, len(self._untaken))):
            command = [sys.executable, "-P", "-m", __name__]
            process = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, text=True)
            self._processes.append(process)
            threading.Thread(target=self._serve, args=(process,), name="compiler", daemon=True).start()

    def follow(self, on_progress: Callable[[list[str]], object]) -> None:
        """Be told which estimators are not ready, now and at each change."""
        with self._lock:
            self._on_progress = on_progress
            on_progress(self.unready)

    def stop(self) -> None:
        self._is_stopped = True
        for process in self._processes:
            process.kill()  # numba replaces its cache files whole, so none is left half written
            process.wait()

    def _behind(self, name: str) -> set[Kernel]:
        """What it and the estimators that it needs still lack."""
        needs = [
            need for need in self._estimators[name].needs if need in self._lacks and need not in set(Kind)
        ]
        return self._lacks[name].union(*map(self._behind, needs))

    def _take(self) -> Kernel | None:
        with self._lock:
            left = {name: self._behind(name) for name in self._lacks}
            for name in sorted(
                left, key=lambda n: (not self.can_run(n), not self._estimators[n].alarms, len(left[n]))
            ):
                if kernel := next((kernel for kernel in self._untaken if kernel in left[name]), None):
                    self._untaken.remove(kernel)
                    return kernel
        return None

    def _serve(self, process: subprocess.Popen[str]) -> None:
        assert process.stdin and process.stdout
        while kernel := self._take():
            with contextlib.suppress(OSError):  # if the process has died, the kernel is compiled here
                print(kernel.function.__module__, kernel.function.__name__, file=process.stdin, flush=True)
                process.stdout.readline()
            if self._is_stopped:
                return
            with contextlib.suppress(Exception):  # its estimator will fail when it runs, and say why
                kernel.compile()
            with self._lock:
                before = self.unready
                self._lacks = {name: lacks - {kernel} for name, lacks in self._lacks.items()}
                if self.unready != before:
                    self._on_progress(self.unready)
        with contextlib.suppress(OSError):
            process.stdin.close()


def compile_on_all_cores(tell: Callable[[str], None] = lambda text: None) -> None:
    """Every estimator's kernels, before any is needed."""
    estimators = {name: estimator_class(name)() for name in estimator_names()}
    if missing := [kernel for kernel in kernels.declared if not kernel.load()]:
        tell("Compiling the numerical kernels. This happens once, and can take a minute.")
        compiler, is_done = Compiler(estimators, missing), threading.Event()
        try:
            compiler.start()
            compiler.follow(lambda unready: unready or is_done.set())
            is_done.wait()
        finally:
            compiler.stop()
    kernels.compile_kernels()


def _compile_on_request() -> None:
    if nice := getattr(os, "nice", None):  # the window and the first values come first
        nice(3)
    for module, name in map(str.split, sys.stdin):
        with contextlib.redirect_stdout(sys.stderr):
            import_module(module)
            for kernel in kernels.declared:
                if (kernel.function.__module__, kernel.function.__name__) == (module, name):
                    kernel.compile()
        print("done", flush=True)


if __name__ == "__main__":
    _compile_on_request()
