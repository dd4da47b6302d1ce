"""numba's cache of machine code, keyed on all the source that a kernel compiles in.

numba watches only a kernel's own file, so it would miss an edited helper or constant.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.runtime import _nrt_python  # type: ignore[attr-defined]

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


class SourceKeyedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_digest(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba's own, this does not start the compiler, which takes 50 MB and 0.5 s."""
        _link_runtime()
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


@cache
def _link_runtime() -> None:
    """Name the C functions through which cached code manages its arrays, as numba does."""
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


@cache
def source_digest(module: str) -> str:
    """SHA-256 of a loaded module's source, and of all that it imports from its own package."""
    reached, waiting = set[str](), {module}
    while waiting:
        reached |= waiting
        waiting = {name for each in waiting for name in _imports(each)} - reached
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()


@cache
def _imports(module: str) -> set[str]:
    """Found by pattern, because parsing every file would slow each start."""
    names = set[str]()
    for parent, members, plain in _IMPORT.findall(_source(module)):
        names |= {parent or plain, *(f"{parent}.{each}" for each in re.findall(r"\w+", members))}
    package = module.partition(".")[0]
    return {name for name in names if name.startswith(f"{package}.") and name in sys.modules}


@cache
def _source(module: str) -> str:
    return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
