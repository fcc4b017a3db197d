"""Any other arrays and images, told apart by their names. It is tried last."""

from trex_core.io.assembly import assemble
from trex_core.io.layouts import learn_plain_names
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles


def detect(files: ScanFiles) -> bool:
    return True


def read(files: ScanFiles) -> RawScan:
    return assemble(files, describe=learn_plain_names)
