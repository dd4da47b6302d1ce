"""Kernels that are quick to compile, for long code whose time goes in `Lanes` or in its callees.

numba optimises a function again inside each of its callers, and a slice or a call of `max` becomes
a great deal of code. Without that, the fault detectors compile in about half the time. Lean code
cannot allocate, and its plain loops are neither unrolled nor vectorised.
"""

from typing import Any

from numba import types
from numba.core import cgutils, imputils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from earmark.dsp.kernels import jit
from earmark.dsp.kernels.jit import Function
from earmark.dsp.kernels.lanes import intrinsic


class _LeanLower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")
        self.function.attributes.add("noinline")


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(NativeLowering):
    _name = "earmark_lean_lowering"
    lowering_class = _LeanLower


class _LeanCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LeanLowering if step is NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        return [pipeline]


_OPTIONS = {"pipeline_class": _LeanCompiler, "_nrt": False, "no_cfunc_wrapper": True}


def lean_kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return jit.kernel(function, **_OPTIONS)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return jit.helper(function, forceinline=False, **_OPTIONS)


def _view(values: Any, *bounds: Any) -> Any:
    if not (isinstance(values, types.Array) and values.ndim == 1 and values.is_c_contig):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, start, *stop = arguments
        view = context.make_array(values)(context, builder, array)
        length = builder.sub(stop[0] if stop else view.nitems, start)
        view.data = builder.gep(view.data, [start])
        view.nitems, view.shape = length, cgutils.pack_array(builder, [length])
        return imputils.impl_ret_borrowed(context, builder, values, view._getvalue())

    return values(values, *(types.intp for _ in bounds)), generate


@intrinsic
def part(typing: Any, values: Any, start: Any, stop: Any) -> Any:
    """`values[start:stop]`, for bounds that lie in the array and are not negative."""
    return _view(values, start, stop)


@intrinsic
def onward(typing: Any, values: Any, start: Any) -> Any:
    """`values[start:]`, likewise."""
    return _view(values, start)


def _choice(typing: Any, comparison: str, left: Any, right: Any) -> Any:
    kind = typing.unify_types(types.unliteral(left), types.unliteral(right))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = builder.icmp_signed if kind in types.signed_domain else builder.fcmp_ordered
        return builder.select(compare(comparison, *arguments), *arguments)

    return kind(kind, kind), generate


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    """`max` of two numbers."""
    return _choice(typing, ">", left, right)


@intrinsic
def smaller(typing: Any, left: Any, right: Any) -> Any:
    """`min` of two numbers."""
    return _choice(typing, "<", left, right)
