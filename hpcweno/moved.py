"""Keeps the modules of earlier releases importable under the names that they had."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The old name of a module or a whole package, and its name today.
MOVED = {
    "hpcweno.analysis.plots": "hpcweno.plots",
    "hpcweno.case.consistency": "hpcweno.case.validation",
    "hpcweno.case.decoding": "hpcweno.case.toml",
    "hpcweno.case.faults": "hpcweno.messages",
    "hpcweno.case.formula": "hpcweno.formulas.formula",
    "hpcweno.case.functions": "hpcweno.formulas.functions",
    "hpcweno.case.parameters": "hpcweno.formulas.parameters",
    "hpcweno.case.reading": "hpcweno.case.keys",
    "hpcweno.case.scope": "hpcweno.formulas.scope",
    "hpcweno.case.sources": "hpcweno.case.loading",
    "hpcweno.case.syntax": "hpcweno.formulas.syntax",
    "hpcweno.case.tables": "hpcweno.case.toml",
    "hpcweno.solver.prescribed": "hpcweno.solver.boundaries.prescribed",
    "hpcweno.output": "hpcweno.files",
    "hpcweno.run.schedule": "hpcweno.observers.schedule",
    "hpcweno.run.stability": "hpcweno.observers.stability",
}


def present_name(name: str) -> str:
    """Return the name under which a module lives today."""
    for old in sorted(MOVED, key=len, reverse=True):
        if f"{name}.".startswith(f"{old}."):
            return MOVED[old] + name.removeprefix(old)
    return name


class _MovedModules:
    """An import hook that answers an old name with the very module that has the new one."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return None if present_name(name) == name else ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_name(module.__name__))


def keep_importable() -> None:
    """Install the hook, ahead of the finders that would load a second copy of a submodule."""
    sys.meta_path.insert(0, _MovedModules())
