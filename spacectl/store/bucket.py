"""An `s3://` folder, worked on through a local copy."""

import base64
import hashlib
import os
import shlex
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

from spacectl.errors import UserError, warn
from spacectl.support.files import atomic

# An outage is waited out for this long, with pauses that double up to the longest.
PATIENCE_S = 900.0
FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 15.0
QUICK_ATTEMPTS = 3  # boto3's own, before a failure counts as an outage
_THREADS = 8
_Result = TypeVar("_Result")


class StorageError(UserError):
    """S3 refused a request, or did not answer."""


class Outage(StorageError):
    """S3 did not answer, or said to try later."""


def is_s3(location: str | Path) -> bool:
    return str(location).startswith("s3://")


def absolute(location: str | Path) -> str:
    """An output's name as it holds from any working folder."""
    text = str(location)
    if is_s3(text):
        if {"", ".", ".."} & set(text.removeprefix("s3://").rstrip("/").split("/")):
            raise UserError(f"{text} is not a folder on S3. Write s3://BUCKET/FOLDER.")
        return text.rstrip("/")
    if "://" in text:
        raise UserError(f"{text} cannot hold runs. Give a folder, or s3://BUCKET/FOLDER.")
    return str(Path(text).expanduser().resolve())


class Bucket:
    """Copies what has changed. Names are paths below the URL, and so below `local`.

    Outages are waited out once the store has answered, or from the start if `patient`. Before
    that, silence more likely means a wrong address, which the user should hear of at once.
    """

    def __init__(self, url: str, local: Path, patient: bool = False):
        self.url, self.local, self.patient = url, local, patient
        # Whoever holds back Ctrl-C puts here whether it has been pressed.
        self.interrupted: Callable[[], bool] = lambda: False
        self._failing_since: float | None = None
        self.name, _, prefix = url.removeprefix("s3://").partition("/")
        self.prefix = f"{prefix}/" if prefix else ""
        with self.plain_errors():
            self.client = _client()
        # For each file as last copied: S3's tag, and the local file's signature.
        self._copied: dict[str, tuple[str, tuple[int, ...]]] = {}

    def address(self, name: str) -> dict[str, str]:
        return {"Bucket": self.name, "Key": self.prefix + name}

    def fetch(self, below: str = "", wanted: Callable[[str], bool] = lambda name: True) -> None:
        """Make the local copy of a file or folder the same as S3's."""
        tags = self.patiently(lambda: {n: tag for n, tag in self._list(below) if wanted(n)})
        self._each(self._download, [name for name in tags if not self._has(name, tags[name])])
        for name in filter(wanted, self._local_files(below) - tags.keys()):
            (self.local / name).unlink(missing_ok=True)
            self._copied.pop(name, None)

    def publish(self, names: Iterable[str]) -> None:
        """Upload the local changes in these files or folders."""
        names = set(names)
        present = {file for name in names for file in self._local_files(name)}
        changed = [n for n in present if self._signature(n) != self._copied.get(n, ("", ()))[1]]
        gone = [n for n in self._copied.keys() - present if names & _with_parents(n)]
        # In this order, a crash leaves no checkpoint without its log, and no record that
        # promises what is not there.
        for stage in range(3):
            self._each(self._upload, [name for name in changed if _stage(name) == stage])
        self._each(self._delete, gone)

    def delete(self, name: str) -> None:
        self._each(self._delete, [name])

    def patiently(self, action: Callable[[], _Result]) -> _Result:
        """Repeat `action` through an outage. One outage gets PATIENCE_S, over all calls."""
        pause_s = FIRST_PAUSE_S
        while True:
            try:
                with self.plain_errors():
                    result = action()
            except Outage as error:
                if not self.patient:
                    raise
                self._failing_since = self._failing_since or time.monotonic()
                if time.monotonic() - self._failing_since > PATIENCE_S or self.interrupted():
                    raise self.given_up() from error
                warn(f"{self.url} does not answer. Waiting up to {PATIENCE_S / 60:g} minutes.")
                time.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            else:
                self.patient, self._failing_since = True, None
                return result

    def given_up(self) -> Outage:
        return Outage(
            f"{self.url} has stopped answering. What was uploaded before is intact. Once it is "
            f"back, a sweep continues with: spacectl resume {shlex.quote(self.url)}"
        )

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        from botocore import exceptions

        try:
            yield
        except exceptions.NoCredentialsError as error:
            raise StorageError(
                f"There are no credentials for {self.url}. Set AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; to use an EC2 instance's role, set "
                "AWS_EC2_METADATA_DISABLED=false."
            ) from error
        except (exceptions.BotoCoreError, exceptions.ClientError) as error:
            raise (Outage if _may_pass(error) else StorageError)(
                f"Cannot use {self.url}: {str(error).rstrip('.')}. Check that the bucket exists, "
                "your credentials, and AWS_ENDPOINT_URL if the server is not Amazon's."
            ) from error

    def _each(self, action: Callable[[str], None], names: list[str]) -> None:
        left = dict.fromkeys(names)

        def once(name: str) -> None:
            action(name)
            del left[name]

        def all_left() -> None:
            with ThreadPoolExecutor(_THREADS) as pool:
                list(pool.map(once, list(left)))

        if left:
            self.patiently(all_left)

    def _delete(self, name: str) -> None:
        self.client.delete_object(**self.address(name))
        self._copied.pop(name, None)

    def _list(self, below: str) -> Iterator[tuple[str, str]]:
        pages = self.client.get_paginator("list_objects_v2")
        for page in pages.paginate(Bucket=self.name, Prefix=self.prefix + below):
            for item in page.get("Contents", ()):
                name = item["Key"].removeprefix(self.prefix)
                # S3 allows keys that are no paths, and ones that would lead out of the copy.
                if below in _with_parents(name) and not {"", ".", ".."} & set(name.split("/")):
                    yield name, item["ETag"]

    def _has(self, name: str, tag: str) -> bool:
        file = self.local / name
        if name in self._copied or not file.is_file():
            return name in self._copied and self._copied[name][0] == tag
        # Left by an earlier command. Unless the bucket encrypts with KMS, a tag is an MD5.
        if hashlib.md5(file.read_bytes(), usedforsecurity=False).hexdigest() == tag.strip('"'):
            self._copied[name] = tag, self._signature(name)
        return name in self._copied

    def _download(self, name: str) -> None:
        try:
            reply = self.client.get_object(**self.address(name))
        except self.client.exceptions.NoSuchKey:  # deleted since it was listed
            return
        with atomic(self.local / name) as file:
            file.writelines(reply["Body"].iter_chunks(2**20))
        self._copied[name] = reply["ETag"], self._signature(name)

    def _upload(self, name: str) -> None:
        signature = self._signature(name)
        data = (self.local / name).read_bytes()
        checksum = base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode()
        reply = self.client.put_object(**self.address(name), Body=data, ContentMD5=checksum)
        self._copied[name] = reply["ETag"], signature

    def _local_files(self, below: str) -> set[str]:
        root = self.local / below
        files = (path for path in [root, *root.rglob("*")] if path.is_file())
        return {f.relative_to(self.local).as_posix() for f in files if f.suffix != ".part"}

    def _signature(self, name: str) -> tuple[int, ...]:
        status = (self.local / name).stat()
        return status.st_ino, status.st_size, status.st_mtime_ns


def _client() -> Any:
    # Left alone, boto3 asks a cloud metadata address for credentials on any machine.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    import boto3
    from botocore.config import Config

    # boto3's newer checksums are unknown to many stores but Amazon's. Uploads carry an MD5.
    checksums = {
        key: os.environ.get(f"AWS_{key.upper()}", "when_required").lower()
        for key in ("request_checksum_calculation", "response_checksum_validation")
    }
    retries = {"mode": "standard", "total_max_attempts": QUICK_ATTEMPTS}
    return boto3.Session().client(
        "s3", config=Config(connect_timeout=5, read_timeout=20, retries=retries, **checksums)
    )


def _may_pass(error: Exception) -> bool:
    from botocore import exceptions as kinds

    if not isinstance(error, kinds.ClientError):
        passing = kinds.ConnectionError, kinds.HTTPClientError, kinds.IncompleteReadError
        return isinstance(error, passing)
    status = error.response["ResponseMetadata"]["HTTPStatusCode"]
    return (
        status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        or (status >= HTTPStatus.INTERNAL_SERVER_ERROR and status != HTTPStatus.NOT_IMPLEMENTED)
        or error.response["Error"].get("Code") == "RequestTimeout"
    )


def _with_parents(name: str) -> set[str]:
    parts = name.split("/")
    return {"/".join(parts[:depth]) for depth in range(len(parts) + 1)}


def _stage(name: str) -> int:
    return 2 if name.endswith("/run.json") else int("/checkpoints/" in name)
