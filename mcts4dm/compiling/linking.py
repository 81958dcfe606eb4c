"""Making a plain function callable from kernels, at the least cost in compile time.

numba's own way optimises each function and makes machine code of it, once for each kind of caller,
and then does both again within the kernel. Here a function is only translated, once for each set
of argument types, and the kernel that links it does the rest.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _UnoptimisedLibrary(codegen.JITCodeLibrary):
    """numba's container for a function's LLVM code, without optimising or making machine code."""

    def _optimize_functions(self, module: Any) -> None:
        """Skip numba's optimisation of each function, and only set the module's data layout."""
        module.data_layout = self.codegen._data_layout  # noqa: SLF001 (as numba's method does)

    def _optimize_final_module(self) -> None:
        """Skip numba's optimisation of the module. The kernel that links it does that."""

    def _finalize_final_module(self) -> None:
        """Mark the library as finished, without making machine code of it."""
        self._finalized = True


@functools.cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], is_inline: bool) -> Any:
    """Translate a Python function to unoptimised LLVM code, for a tuple of numba argument types.

    Returns numba's `CompileResult`, whose library a kernel can link.
    """
    target: Any = registry.cpu_target
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False  # no reference counting
    flags.error_model = "numpy"  # no check for division by zero
    library = _UnoptimisedLibrary(target.target_context.codegen(), function.__name__)
    result = compiler.compile_extra(
        target.typing_context,
        target.target_context,
        function,
        args=arguments,
        return_type=None,
        flags=flags,
        locals={},
        library=library,
    )
    library.finalize()
    if is_inline:
        library.get_function(result.fndesc.llvm_func_name).add_function_attribute("alwaysinline")
    return result


def register(function: Callable[..., Any], is_inline: bool, choose: Any = None) -> None:
    """Make a plain function callable from compiled code, by means of numba's internals.

    Args:
        function: The function that compiled code names.
        is_inline: Whether LLVM must inline each call.
        choose: If given, it takes the argument types, and returns the function to compile instead.
    """

    def translated(arguments: tuple[Any, ...]) -> Any:
        """Return the LLVM translation of the function's version for some argument types."""
        return _translate(choose(arguments) if choose else function, arguments, is_inline)

    class Template(AbstractTemplate):
        """Tells numba's type inference what a call of the registered function returns."""

        key = function

        def generic(self, given: Any, keywords: Any) -> Any:
            """Return the signature of a call with these positional and keyword argument types."""
            signature = inspect.signature(function)
            arguments = tuple(map(types.unliteral, signature.bind(*given, **keywords).args))
            return translated(arguments).signature.replace(pysig=signature)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit a call of the translated function, and link its code into the caller."""
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
