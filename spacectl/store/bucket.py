"""An `s3://` folder, worked on through a local copy."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spacectl.errors import UserError
from spacectl.files import atomic

_THREADS = 8


class StorageError(UserError):
    """S3 refused a request, or did not answer."""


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
    """Copies what has changed. Names are paths below the URL, and so below `local`."""

    def __init__(self, url: str, local: Path):
        self.url, self.local = url, local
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
        with self.plain_errors():
            tags = {name: tag for name, tag in self._list(below) if wanted(name)}
            _each(self._download, [name for name in tags if not self._has(name, tags[name])])
        for name in filter(wanted, self._local_files(below) - tags.keys()):
            (self.local / name).unlink(missing_ok=True)
            self._copied.pop(name, None)

    def publish(self, names: Iterable[str]) -> None:
        """Upload the local changes in these files or folders."""
        names = set(names)
        present = {file for name in names for file in self._local_files(name)}
        changed = [n for n in present if self._signature(n) != self._copied.get(n, ("", ()))[1]]
        gone = [n for n in self._copied.keys() - present if names & _with_parents(n)]
        with self.plain_errors():
            # In this order, a crash leaves no checkpoint without its log, and no record that
            # promises what is not there.
            for stage in range(3):
                _each(self._upload, [name for name in changed if _stage(name) == stage])
            _each(self.delete, gone)

    def delete(self, name: str) -> None:
        with self.plain_errors():
            self.client.delete_object(**self.address(name))
        self._copied.pop(name, None)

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
            raise StorageError(
                f"Cannot use {self.url}: {str(error).rstrip('.')}. Check that the bucket exists, "
                "your credentials, and AWS_ENDPOINT_URL if the server is not Amazon's."
            ) from error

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
        reply = self.client.put_object(**self.address(name), Body=(self.local / name).read_bytes())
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

    retries = {"mode": "standard", "total_max_attempts": 3}
    return boto3.Session().client(
        "s3", config=Config(connect_timeout=5, read_timeout=20, retries=retries)
    )


def _each(action: Callable[[str], None], names: list[str]) -> None:
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(action, names))


def _with_parents(name: str) -> set[str]:
    parts = name.split("/")
    return {"/".join(parts[:depth]) for depth in range(len(parts) + 1)}


def _stage(name: str) -> int:
    return 2 if name.endswith("/run.json") else int("/checkpoints/" in name)
