"""A light process that forks the workers, so that a new one costs milliseconds.

`multiprocessing` has such a server too, but its workers import the user's main script again.
"""

import contextlib
import gc
import mmap
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from spacectl.errors import UserError
from spacectl.tasks.outside.hosting.host import Corrupted, Host

PROGRESS_BYTES = 16
_MAIN = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"


class ForkServer:
    """Our end of the server. It and its workers end with this process, however that ends."""

    def __init__(self) -> None:
        # For files that workers share, such as an unpacked FMU. The server removes it.
        self.folder = Path(tempfile.mkdtemp(prefix="spacectl-simulators-"))
        self._lock = threading.Lock()
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _MAIN, str(theirs.fileno()), self.folder, *sys.path],
                env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ},
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a simulator prints must not get into a table on stdout
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # out of reach of Ctrl-C, which leads to a checkpoint
            )
        self._connection = Connection(os.dup(self._socket.fileno()))

    def fork(self, module: str, descriptors: list[int]) -> int:
        """The id of a new worker, which has `module` imported and these files open."""
        with self._turn():
            self._connection.send(("fork", module))
            socket.send_fds(self._socket, [b"."], descriptors)
            return int(self._connection.recv())

    def end(self, pid: int) -> int:
        """Kill a worker unless it has ended. Returns its exit code, negative for a signal."""
        with self._turn():
            self._connection.send(("end", pid))
            return int(self._connection.recv())

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # Collecting a pool ends its workers, which must not happen in the middle of a request.
        with self._lock:
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                yield
            finally:
                if was_collecting:
                    gc.enable()


def fork_server() -> ForkServer:
    return _server_of(os.getpid())


@cache
def _server_of(pid: int) -> ForkServer:
    return ForkServer()


def serve() -> None:
    channel = socket.socket(fileno=int(sys.argv[1]))
    connection = Connection(os.dup(channel.fileno()))
    with contextlib.suppress(EOFError, OSError):
        while True:
            request, argument = connection.recv()
            if request == "end":
                os.kill(argument, signal.SIGKILL)  # it stays ours until it has been waited for
                connection.send(os.waitstatus_to_exitcode(os.waitpid(argument, 0)[1]))
                continue
            _, descriptors, _, _ = socket.recv_fds(channel, 1, 2)
            import_module(argument)
            if not (pid := os.fork()):
                try:
                    channel.close()
                    connection.close()
                    _work(*descriptors)
                finally:
                    os._exit(1)
            for descriptor in descriptors:
                os.close(descriptor)
            connection.send(pid)
    shutil.rmtree(sys.argv[2], ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _work(channel: int, progress_file: int) -> None:
    """Answer calls of a Host's methods, each with its result or its error and the CPU time."""
    connection = Connection(channel)
    progress = memoryview(mmap.mmap(progress_file, PROGRESS_BYTES)).cast("q")
    folder, sys.path[:] = connection.recv()
    os.chdir(folder)
    host = Host(connection.recv(), progress)
    while True:
        method, arguments = connection.recv()
        result: Any
        try:
            result = getattr(host, method)(*arguments)
        except UserError as error:
            result = UserError(str(error))
        except Corrupted as error:
            result = error
        except Exception:
            result = RuntimeError(f"In a simulator's process:\n{traceback.format_exc()}")
        if method == "close":
            sys.stdout.flush()
        connection.send((result, time.process_time()))
