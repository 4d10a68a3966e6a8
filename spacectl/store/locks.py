"""One command at a time on an output. A process that has died holds no lock."""

import contextlib
import errno
import fcntl
import os
import signal
import socket
import threading
import time
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path
from typing import IO, Any

import psutil

from spacectl.errors import UserError, warn
from spacectl.store.bucket import Bucket, Outage, StorageError

LOCK = ".lock"
LEASE_S = 90.0
_RENEWALS_PER_LEASE = 6
# 524 is the Linux kernel's own ENOTSUPP, which Cray's mounts let through.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)
_REFUSED = (HTTPStatus.CONFLICT, HTTPStatus.PRECONDITION_FAILED, HTTPStatus.NOT_IMPLEMENTED)


def process_name(pid: int) -> str:
    """With its start time, because process ids are used again."""
    return f"{socket.gethostname()}:{pid}:{psutil.Process(pid).create_time():.0f}"


def is_alive(name: str) -> bool | None:
    """None if the process belongs to another machine."""
    host, pid, started = name.rsplit(":", 2)
    if host != socket.gethostname():
        return None
    try:
        process = psutil.Process(int(pid))
        same = abs(process.create_time() - float(started)) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


class FileLock:
    """Held by the kernel for the processes that share the open file."""

    def __init__(self, folder: Path):
        self.path = folder / LOCK
        self._file: IO[str] | None = None

    def acquire(self) -> bool:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            file = self.path.open("a")
        except OSError as error:
            raise UserError(
                f"output={self.path.parent} cannot be written: {error.strerror}. "
                "Choose another folder."
            ) from error
        if not _flock(file, fcntl.LOCK_EX):
            file.close()
            return False
        self._file = file
        return True

    def release(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def is_held(self) -> bool:
        if not self.path.exists():
            return False
        with self.path.open() as file:
            return not _flock(file, fcntl.LOCK_SH)

    def descriptors(self) -> list[int]:
        """A child that inherits these holds the lock too, for as long as it lives."""
        return [self._file.fileno()] if self._file else []


def _flock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        warn("This file system has no locks. Take care to run one command on an output at a time.")
    return True


class Lease:
    """An S3 object that its holder keeps rewriting. Conditional writes decide between rivals."""

    def __init__(self, bucket: Bucket):
        self.bucket = bucket
        self._holder = process_name(os.getpid())
        self._text = ""  # as last sent
        self._released = threading.Event()
        self._renewer: threading.Thread | None = None

    def acquire(self) -> bool:
        first = found = self.bucket.patiently(self._read)
        while first and found and found["live"]:
            if found["tag"] != first["tag"] or is_alive(found["holder"]):
                return False
            warn(f"Another machine holds {self.bucket.url}. Waiting to see whether it is alive.")
            time.sleep(1)
            found = self.bucket.patiently(self._read)
        if not self.bucket.patiently(lambda: self._replace(found)):
            return False
        self._released.clear()
        self._renewer = threading.Thread(target=self._renew, daemon=True)
        self._renewer.start()
        return True

    def release(self) -> None:
        self._released.set()
        if self._renewer:
            self._renewer.join()
        # This waits for no outage, since the lease runs out by itself.
        with contextlib.suppress(StorageError), self.bucket.plain_errors():
            self.bucket.client.delete_object(**self.bucket.address(LOCK))

    def is_held(self) -> bool:
        found = self.bucket.patiently(self._read)
        return bool(found and found["live"])

    def descriptors(self) -> list[int]:
        return []

    def _read(self) -> dict[str, Any] | None:
        client = self.bucket.client
        try:
            reply = client.get_object(**self.bucket.address(LOCK))
        except client.exceptions.NoSuchKey:
            return None
        text = reply["Body"].read().decode()
        holder = text.split()[0]
        # Both times are the server's, so our own clock may be wrong.
        now = parsedate_to_datetime(reply["ResponseMetadata"]["HTTPHeaders"]["date"])
        fresh = (now - reply["LastModified"]).total_seconds() < LEASE_S
        live = fresh and is_alive(holder) is not False
        return {"tag": reply["ETag"], "text": text, "holder": holder, "live": live}

    def _replace(self, found: dict[str, Any] | None) -> bool:
        """False if someone has written it since it was read."""
        tag = found and found["tag"]
        # Ceph, and Spaces which runs on it, match a tag only without its quotes.
        conditions = [{"IfMatch": form} for form in (tag, tag.strip('"'))] if tag else []
        for condition in conditions or [{"IfNoneMatch": "*"}]:
            if self._write(condition):
                return True
            now = self._read()
            if now and now["text"] == self._text:  # it was written, and only the reply was lost
                return True
            if (now and now["tag"]) != tag:
                return False
        warn(
            f"The server of {self.bucket.url} does not honour conditional writes. Take care not "
            "to start two commands on it at the same moment."
        )
        return self._write({})

    def _write(self, condition: dict[str, str]) -> bool:
        client = self.bucket.client
        self._text = f"{self._holder} {time.time()}"  # a new text has a new tag
        try:
            client.put_object(**self.bucket.address(LOCK), Body=self._text, **condition)
        except client.exceptions.ClientError as error:
            if condition and error.response["ResponseMetadata"]["HTTPStatusCode"] in _REFUSED:
                return False
            raise
        return True

    def _renew(self) -> None:
        while not self._released.wait(LEASE_S / _RENEWALS_PER_LEASE):
            try:
                with self.bucket.plain_errors():
                    while not self._replace(self._still_ours()):
                        pass
            except Outage:
                pass  # the next round tries again, and the sweep's own requests report it
            except StorageError as error:
                warn(str(error))

    def _still_ours(self) -> dict[str, Any] | None:
        found = self._read()
        if found and found["holder"] != self._holder:
            warn(f"Another command took over {self.bucket.url} while this one was cut off.")
            os.kill(os.getpid(), signal.SIGKILL)  # any last write would undo the other's
        return found
