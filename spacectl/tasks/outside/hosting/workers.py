"""Where a Host runs: in this process, or in a worker that may crash without harm to it."""

import contextlib
import mmap
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from multiprocessing import Pipe
from select import POLLIN, poll
from typing import Any

import psutil

from spacectl.support import cpu_time
from spacectl.tasks.outside.hosting.fork_server import PROGRESS_BYTES, fork_server
from spacectl.tasks.outside.hosting.host import ROW, STARTING, Corrupted, Host, Simulator

_CLOSING_S = 30.0


class Crash(Exception):
    """A worker has died, or has been killed because it hung."""

    def __init__(self, reason: str, row: int, starting: bool, hung: bool):
        super().__init__(reason)
        self.row, self.starting, self.hung = row, starting, hung


class InProcess:
    """`send` a call of one of the Host's methods, then `receive` its result."""

    def __init__(self, make: Callable[[], Simulator]):
        self.host = Host(make)

    def send(self, method: str, *arguments: Any) -> None:
        self._call = method, arguments

    def receive(self, timeout_s: float | None) -> Any:
        method, arguments = self._call
        return getattr(self.host, method)(*arguments)

    def memory_mb(self) -> float:
        return 0.0

    def close(self) -> None:
        self.host.close()


class Worker:
    """As InProcess, but several work at once between `send` and `receive`."""

    def __init__(self, make: Callable[[], Simulator]):
        self._connection, theirs = Pipe()
        with theirs, tempfile.TemporaryFile() as file:
            file.truncate(PROGRESS_BYTES)
            self._progress = memoryview(mmap.mmap(file.fileno(), PROGRESS_BYTES)).cast("q")
            self._progress[ROW] = -1
            module = getattr(make, "func", make).__module__
            self.pid = fork_server().fork(module, [theirs.fileno(), file.fileno()])
        self._answered = poll()
        self._answered.register(self._connection, POLLIN)
        self._cpu_seconds = 0.0
        self._busy = False
        self._connection.send((os.getcwd(), sys.path))
        self._connection.send(make)

    def send(self, method: str, *arguments: Any) -> None:
        self._busy = True
        with contextlib.suppress(ConnectionError):  # `receive` reports it
            self._connection.send((method, arguments))

    def receive(self, timeout_s: float | None) -> Any:
        """Raises Crash if the worker dies, or spends over `timeout_s` on one row."""
        row = None
        while timeout_s and not self._answered.poll(1000 * timeout_s):
            if row == (row := self._progress[ROW]):
                raise self._crash(hung_s=timeout_s)
        try:
            result, cpu_seconds = self._connection.recv()
        except (EOFError, OSError):
            raise self._crash() from None
        self._busy = False
        cpu_time.add(cpu_seconds - self._cpu_seconds)
        self._cpu_seconds = cpu_seconds
        if isinstance(result, Corrupted):
            self._end()
            raise Crash(str(result), self._progress[ROW], bool(self._progress[STARTING]), False)
        if isinstance(result, Exception):
            raise result
        return result

    def memory_mb(self) -> float:
        try:
            return float(psutil.Process(self.pid).memory_info().rss / 1e6)
        except psutil.Error:
            return 0.0

    def close(self) -> None:
        if self._connection.closed:
            return
        # The results are in, so a simulator that crashes as it closes has spoilt nothing.
        with contextlib.suppress(Crash):
            if not self._busy:
                self.send("close")
                self.receive(_CLOSING_S)
        if not self._connection.closed:
            self._end()

    def _end(self) -> int:
        code = fork_server().end(self.pid)
        self._connection.close()
        return code

    def _crash(self, hung_s: float = 0.0) -> Crash:
        code = self._end()
        if hung_s:
            reason = f"it gave no answer for {hung_s:g} s"
        elif code < 0:
            reason = f"its process crashed ({signal.strsignal(-code)})"
        else:
            reason = f"its process exited with code {code}"
        return Crash(reason, self._progress[ROW], bool(self._progress[STARTING]), bool(hung_s))
