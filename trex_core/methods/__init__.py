"""The iterative methods, by their name in the spec."""

import importlib

from trex_core.methods.base import Method

_CLASSES = {
    "auto": "automatic:Automatic",
    "trex": "trex:Trex",
    **dict.fromkeys(("art", "sirt", "sart", "bssart", "bicav", "os-sqs"), "algebraic:Algebraic"),
    "cgls": "cgls:Cgls",
    "os": "ordered_subsets:OrderedSubsets",
    "os-mom": "ordered_subsets:Momentum",
    "admm-pcg": "admm_pcg:AdmmPcg",
}


def method_class(name: str) -> type[Method]:
    module, attribute = _CLASSES[name].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
