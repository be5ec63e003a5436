"""Old paths of the private modules that released notebooks import.

A notebook that was copied from a release must keep running, so an entry is never removed.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "brandchoice.logit.markets": "brandchoice.studies.loyalty.markets",
    "brandchoice.logit.prediction_experiment": "brandchoice.studies.prediction.experiment",
    "brandchoice.learning.experiments": "brandchoice.studies.learning.experiments",
    "brandchoice.learning.exhibits": "brandchoice.studies.learning.exhibits",
    "brandchoice.flows.launch": "brandchoice.studies.flows.launch",
    "brandchoice.plots.flow_exhibits": "brandchoice.studies.flows.figures",
    "brandchoice.inventory.markets": "brandchoice.studies.inventory.markets",
    "brandchoice.recall.market": "brandchoice.studies.recall.market",
    "brandchoice.switching.households": "brandchoice.studies.switching.households",
    "brandchoice.sampling.examples": "brandchoice.studies.sampling.examples",
    "brandchoice.sampling.exact": "brandchoice.studies.sampling.exact",
    "brandchoice.sampling.experiments": "brandchoice.studies.sampling.experiments",
    "brandchoice.plots.monte_carlo": "brandchoice.studies.sampling.textbook_figures",
    "brandchoice.plots.radial": "brandchoice.studies.sampling.radial_figures",
}
#: Names that changed too, by the module's old path.
RENAMED = {
    "brandchoice.logit.prediction_experiment": {"Experiment": "PredictionDesign"},
    "brandchoice.flows.launch": {"Experiment": "LaunchProcess"},
}


class _Forwarder:
    """Imports an old path as a module that looks each name up in the new one."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(MOVED[module.__name__])
        renamed = RENAMED.get(module.__name__, {})

        def look_up(name: str) -> Any:
            return getattr(new, renamed.get(name, name))

        vars(module)["__getattr__"] = look_up


def forward_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
