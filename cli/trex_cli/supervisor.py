"""Starts the processes of `trex serve`, restarts those that die, and leaves none behind."""

import logging
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from trex_store.children import UNFIT, describe_exit, die_with_parent

log = logging.getLogger("trex.serve")

_STOP_SECONDS = 5
_STEADY_SECONDS = 3
_LONGEST_PAUSE_SECONDS = 5


@dataclass
class Program:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    descriptors: Sequence[int] = ()
    unfit: bool = False
    """It has said that a restart would not help."""
    _process: subprocess.Popen[bytes] | None = None
    _started_at: float = 0
    _not_before: float = 0
    _pause: float = 0

    def keep_running(self) -> None:
        now = time.monotonic()
        if self._process and (code := self._process.poll()) is not None:
            self._process, self.unfit = None, code == UNFIT
            steady = now - self._started_at > _STEADY_SECONDS
            self._pause = 0 if steady else min(2 * self._pause + 0.1, _LONGEST_PAUSE_SECONDS)
            self._not_before = now + self._pause
            if not self.unfit:
                log.warning("restarting the %s: %s", self.name, describe_exit(code))
        if self._process is None and not self.unfit and now >= self._not_before:
            self._started_at = now
            # In a group of its own, Ctrl-C reaches it only through us, and so in order.
            self._process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                pass_fds=self.descriptors,
                start_new_session=True,
                preexec_fn=die_with_parent,
            )

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def wait_or_kill(self, deadline: float) -> None:
        if self._process:
            try:
                self._process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()


def stop(programs: Sequence[Program]) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    for program in programs:
        program.ask_to_stop()
    for program in programs:
        program.wait_or_kill(deadline)
