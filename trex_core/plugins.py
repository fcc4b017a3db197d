"""What a method, a prior or a format in another package is written with. See docs/development.md.

Nothing here loads a kernel, so the API can read a plug-in's options.
"""

from trex_core.io.angles import Angles
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.priors.base import Penalty
from trex_core.spec.options import ConstrainedSpec, IterativeSpec

__all__ = [
    "Angles",
    "ConstrainedSpec",
    "Cost",
    "IterativeSpec",
    "LazyArray",
    "Method",
    "Penalty",
    "Problem",
    "RawScan",
    "ScanFiles",
]
