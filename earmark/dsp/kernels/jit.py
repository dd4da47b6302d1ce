"""How every kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from earmark.dsp.kernels.cache import SourceKeyedCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds, but no reordering of sums: results must not depend on the block size.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and cache the result wherever a folder can be written."""
    compiled = numba.njit(**options, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = SourceKeyedCache(function)
    return cast(Function, compiled)


def helper(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call, and that may take or return `Lanes`."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True} | options
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))
