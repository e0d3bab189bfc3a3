"""Keeps the modules and names of earlier releases importable from where they were."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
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
    "hpcweno.case.writing": "hpcweno.released.case",
    "hpcweno.solver.boundaries.hydrostatic": "hpcweno.released.hydrostatic",
    "hpcweno.solver.prescribed": "hpcweno.solver.boundaries.prescribed",
    "hpcweno.observers.slip_wall": "hpcweno.observers.sides",
    "hpcweno.output": "hpcweno.files",
    "hpcweno.run.recorder": "hpcweno.released.recorder",
    "hpcweno.run.schedule": "hpcweno.observers.schedule",
    "hpcweno.run.stability": "hpcweno.observers.stability",
}
# By the module that had them, the names that have changed or moved, and where each is today.
RENAMED = {
    "hpcweno.case.keys": {"Section": "hpcweno.case.keys:SomeTable"},
    "hpcweno.case.loading": {"Source": "hpcweno.case.loading:CaseFile"},
    "hpcweno.case.model": {"build_case": "hpcweno.case.validation:build_case"},
    "hpcweno.case.schema": {
        "ALL_FIELDS": "hpcweno.released.case:ALL_FIELDS",
        "Equation": "hpcweno.case.schema:EquationKeys",
        "Prescribed": "hpcweno.case.sides:Prescribed",
        "Side": "hpcweno.case.sides:Side",
        "field_names": "hpcweno.released.case:field_names",
        "side_kind": "hpcweno.released.case:side_kind",
    },
    "hpcweno.case.toml": {"anchor_paths": "hpcweno.case.overrides:anchor_paths"},
    "hpcweno.case.values": {"Reader": "hpcweno.case.keys:KeyReader"},
    "hpcweno.files.xdmf": {"Frame": "hpcweno.files.xdmf:XdmfEntry"},
    "hpcweno.observers.stability": {
        "Entropy": "hpcweno.released.stability:Entropy",
        "cfl_warnings": "hpcweno.released.stability:cfl_warnings",
        "entropy_warnings": "hpcweno.released.stability:entropy_warnings",
    },
    "hpcweno.run.estimates": {
        "HISTORY_ROW_BYTES": "hpcweno.released.estimates:HISTORY_ROW_BYTES",
        "checkpoint_bytes": "hpcweno.released.estimates:checkpoint_bytes",
        "require_few_enough": "hpcweno.observers.snapshots:require_few_enough",
        "require_room": "hpcweno.released.estimates:require_room",
        "snapshot_bytes": "hpcweno.observers.snapshots:snapshot_bytes",
    },
    "hpcweno.run.loop": {"Loop": "hpcweno.released.recorder:Loop"},
    "hpcweno.run.start": {"require_output_fits": "hpcweno.released.estimates:require_output_fits"},
    "hpcweno.solver.boundaries": {"Operation": "hpcweno.solver.boundaries.ghosts:Operation"},
    "hpcweno.solver.initial": {"Source": "hpcweno.solver.initial:SlabReader"},
    "hpcweno.solver.simulation": {"MOST_RETRIES": "hpcweno.solver.retries:MOST_RETRIES"},
    "hpcweno.solver.state": {"store_fields": "hpcweno.released.solver:store_fields"},
    "hpcweno.solver.stepper": {
        "STAGES": "hpcweno.released.solver:STAGES",
        "Survey": "hpcweno.solver.diagnostics:Diagnostics",
    },
}


def keep_old_names(module: str) -> None:
    """Let a module answer to its entries in `RENAMED`."""

    def find(name: str) -> object:
        if name not in RENAMED[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(RENAMED[module][name])

    vars(sys.modules[module])["__getattr__"] = find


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
