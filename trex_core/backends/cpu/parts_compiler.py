"""Compiles a part of a kernel only as far as LLVM's own language.

Numba would optimise each part, with all that it calls, and make machine code of it, although only the kernel
at the top is ever run. That took over half of the wait before a first reconstruction.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function")


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        """There is no machine code in which to put the address of the part's environment."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class PartsCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        # A Numba that has other hooks compiles in its own way.
        if self.state.library is None and all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS):
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
