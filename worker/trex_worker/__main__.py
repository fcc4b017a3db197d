"""`python -m trex_worker DEVICE`, as `trex serve` starts it."""

import logging
import sys

from trex_core.errors import TRexError
from trex_store.children import UNFIT
from trex_store.settings import load_settings
from trex_store.store import Store
from trex_worker.app import work

try:
    work(Store(load_settings()), sys.argv[1])
except TRexError as error:
    logging.getLogger("trex").error("cannot work: %s", error, extra={"device": sys.argv[1]})
    sys.exit(UNFIT)
