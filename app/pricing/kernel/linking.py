"""Lets one compiled function call another's machine code by its address.

Numba would copy the callee into each caller, and optimise it again there. By address, a function is
compiled once, in any process, and only when it is first reached.
"""

import sys
from collections.abc import Callable
from functools import cached_property, partial
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import ConcreteTemplate
from numba.extending import lower_builtin
from numpy.typing import NDArray

from app.aliases import Flags, Floats

_NUMBA_TYPES = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    bytes: types.Bytes(types.uint8, 1, "C", readonly=True),
    Floats: types.float64[::1],
    Flags: types.boolean[::1],
    NDArray[np.int64]: types.int64[::1],
    NDArray[np.uint8]: types.uint8[::1],
}


def signature_of(function: Callable[..., Any]) -> Any:
    """Return the Numba signature that a function's annotations stand for."""
    *arguments, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
    return result(*arguments)


def _numba_type(annotation: Any) -> Any:
    """Translate an annotation. An array is contiguous, and flat unless its alias says otherwise."""
    if get_origin(annotation) is Annotated:
        array, dimensions = get_args(annotation)
        return _NUMBA_TYPES[array].copy(ndim=dimensions)
    if get_origin(annotation) is tuple:
        return types.Tuple(list(map(_numba_type, get_args(annotation))))
    if hasattr(annotation, "_fields"):
        fields = get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types(list(map(_numba_type, fields)), annotation)
    return _NUMBA_TYPES[annotation]


class LinkedFunction(CPUDispatcher):  # type: ignore[misc]
    """A compiled function that other compiled code calls by address, with its annotated types."""

    @cached_property
    def _numba_type_(self) -> Any:
        function, signature = self.py_func, signature_of(self.py_func)
        lower_builtin(function, *signature.args)(partial(_write_call, function))
        self.targetctx.refresh()
        template = {"key": function, "cases": [signature]}
        return types.Function(type(function.__name__, (ConcreteTemplate,), template))


def _write_call(
    function: Callable[..., Any], context: Any, builder: Any, signature: Any, arguments: Any
) -> Any:
    """Write the LLVM code of a call. The first one asks Python for the address, and keeps it."""
    names = function.__module__, function.__name__
    kept = cgutils.add_global_variable(
        builder.module, cgutils.intp_t, builder.module.get_unique_name(".".join(names))
    )
    kept.linkage, kept.initializer = "internal", cgutils.intp_t(0)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(kept))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        find = python.unserialize(python.serialize_object(partial(_address, *names)))
        address = python.call_function_objargs(find, [])
        python.decref(find)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)  # with the exception that Python has set
        builder.store(python.number_as_ssize_t(address), kept)
        python.decref(address)
        python.gil_release(lock)
    types_of_call = signature.return_type, signature.args
    pointer = context.call_conv.get_function_type(*types_of_call).as_pointer()
    callee = builder.inttoptr(builder.load(kept), pointer)
    status, result = context.call_conv.call_function(builder, callee, *types_of_call, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def _address(module: str, name: str) -> int:
    """Compile a function, or load it from the cache, and return the address of its code."""
    function = getattr(sys.modules[module], name)
    signature = signature_of(function.py_func)
    if signature.args not in function.overloads:
        function.compile(signature.args)
    code = function.overloads[signature.args]
    if (found := code.signature.return_type) != signature.return_type:
        raise TypeError(f"{module}.{name} returns {found}, and not what its annotation says")
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))
