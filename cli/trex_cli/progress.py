"""A progress bar, for a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from trex_core.spec.result import Progress


@contextmanager
def progress_bar() -> Iterator["Callable[[Progress], None] | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc}{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(total=1.0, bar_format=layout, leave=False, dynamic_ncols=True) as bar:

        def show(progress: "Progress") -> None:
            figures = [f"sweep {progress.sweep}"] if progress.residual is not None else []
            figures += [] if progress.snr_db is None else [f"SNR {progress.snr_db:.2f} dB"]
            bar.set_description("choosing parameters" if progress.stage == "search" else "", refresh=False)
            bar.set_postfix_str(", ".join(figures), refresh=False)
            bar.update(min(progress.fraction, 1.0) - bar.n)

        yield show
