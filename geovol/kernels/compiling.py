"""How kernels are compiled: serial, without the GIL, and once per install."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from geovol.messages import say

# Its declared type lacks some of the options that it takes.
_njit: Any = numba.njit
_KERNELS: list[Any] = []
# Python's ZeroDivisionError checks would put a branch beside every division.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # numba watches only the function's own file; the name makes it notice its helpers' files too.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    try:
        compiled = _njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        compiled = _njit(**_OPTIONS)(function)
    _KERNELS.append(compiled)
    return compiled


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into each of its callers, so that its values stay in registers."""
    return _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def _digest(module: str) -> str:
    files = sorted(str(sys.modules[name].__file__) for name in _imported(module, {module}))
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()[:8]


def _imported(module: str, seen: set[str]) -> set[str]:
    """The kernel modules that `module` takes functions from, directly or not."""
    for value in list(vars(sys.modules[module]).values()):
        name = getattr(value, "__module__", None)
        if isinstance(name, str) and name.startswith("geovol.kernels") and name not in seen:
            seen = _imported(name, seen | {name})
    return seen


@cache
def _announce() -> None:
    say("Compiling the numerical kernels. This happens once per install and takes under a minute.")


class _Announcer(event.Listener):
    """numba raises this event only when it has nothing in its cache."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in _KERNELS:
            _announce()

    def on_end(self, ended: event.Event) -> None:
        """Nothing to do: the notice comes before the wait."""


event.register("numba:compile", _Announcer())
