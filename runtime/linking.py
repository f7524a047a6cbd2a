"""Compiling a helper only as far as the kernels that link it need.

Numba optimises every function and makes machine code for it. A helper's own code never runs, since
each kernel gets a copy and optimises that, and making it would be a quarter of a first run.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDED = ("_finalize_final_module", "_get_module_for_linking")


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Left to the kernel, which sees the helper in its place."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        if self._get_module_for_linking() is not self._final_module:  # the callers have a copy
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM emits nothing for these
        super()._finalize_final_module()


class HelperCompiler(Compiler):  # type: ignore[misc]
    """Numba's usual pipeline. With a Numba whose inside differs, it is only slower."""

    def define_pipelines(self) -> Any:
        if all(hasattr(JITCodeLibrary, name) for name in _NEEDED):
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "helper")
        return super().define_pipelines()
