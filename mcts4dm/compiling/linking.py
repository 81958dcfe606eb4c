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


class _Unoptimised(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout  # noqa: SLF001 (as numba's method does)

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], is_inline: bool) -> Any:
    target: Any = registry.cpu_target
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    library = _Unoptimised(target.target_context.codegen(), function.__name__)
    contexts = target.typing_context, target.target_context
    result = compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)
    library.finalize()
    if is_inline:
        library.get_function(result.fndesc.llvm_func_name).add_function_attribute("alwaysinline")
    return result


def register(function: Callable[..., Any], is_inline: bool, choose: Any = None) -> None:
    def translated(arguments: tuple[Any, ...]) -> Any:
        return _translate(choose(arguments) if choose else function, arguments, is_inline)

    class Template(AbstractTemplate):
        key = function

        def generic(self, given: Any, keywords: Any) -> Any:
            signature = inspect.signature(function)
            arguments = tuple(map(types.unliteral, signature.bind(*given, **keywords).args))
            return translated(arguments).signature.replace(pysig=signature)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
