"""numba, arranged so that a first run compiles as little as it can.

Left to itself, it optimises a function and makes its machine code, and then does both again inside each of
its callers. Here only what Python calls gets either, once, with all its parts in it.
"""

import functools
import gc
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from ircur.core.kernels.cache import KernelCache

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Sums may be reordered so that they vectorise. Infinity keeps its meaning: thresholds use it.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """To Python it is a compiled function, and to another kernel a part of that one."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        super().__init__(function, {}, dict(_OPTIONS), _Pipeline)
        self._cache = KernelCache(function)
        self._is_inlined = is_inlined

    def compile(self, signature: Any) -> Any:
        with nullcontext() if self._cache.has_any(self.targetctx) else self._cache.turn():
            return super().compile(signature)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        part = functools.cache(self._compile_part)
        parameters = inspect.signature(self.py_func)

        class Template(AbstractTemplate):  # type: ignore[misc]
            key = self.py_func

            def generic(self, kinds: Any, keywords: Any) -> Any:
                in_order = parameters.bind(*kinds, **keywords).args
                return part(tuple(map(types.unliteral, in_order))).signature.replace(pysig=parameters)

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([part(signature.args).library])
            return context.call_internal(builder, part(signature.args).fndesc, signature, values)

        lower_builtin(self.py_func, types.VarArg(types.Any))(call)
        return types.Function(Template)

    def _compile_part(self, kinds: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        target = cpu_target.target_context
        own = {"no_cpython_wrapper": True, "forceinline": self._is_inlined, "_nrt": not self._is_inlined}
        cpu_target.options.parse_as_flags(flags, _OPTIONS | own)
        flags.no_compile = True
        library = _Part(target.codegen(), self.__name__)
        part = compiler.compile_extra(self.typingctx, target, self.py_func, kinds, None, flags, {}, library)
        if self._is_inlined and target.data_model_manager[part.signature.return_type].contains_nrt_meminfo():
            raise TypeError(f"{self.__name__} returns an array, so it must be a kernel")
        return part


class _Part(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Part):
    _finalize_final_module = JITCodeLibrary._finalize_final_module

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and not function.name.startswith("NRT_"):
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        collects = gc.isenabled()
        gc.disable()  # It would walk numba's growing heap again and again, for an eighth of the time.
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()
