"""Fetches a data set's files, and unpacks them whole or not at all."""

import hashlib
import re
import shutil
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ecgnet.console import say
from ecgnet.errors import EcgnetError

RETRY_DELAYS_S = (1, 3)


@dataclass(frozen=True)
class RemoteFile:
    """A file to download, with its checksum."""

    folder_url: str
    name: str
    sha256: str


def provide(remote: RemoteFile, folder: Path, mirror: str | None = None) -> Path:
    """The file in `folder`, or for a zip the folder that it unpacks to; downloaded if it is not there."""
    file = folder / remote.name
    target = folder / remote.name.removesuffix(".zip")
    if target.exists():
        return target
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".download.lock"):
        if target.exists():
            return target
        placed_by_user = file.exists()
        if placed_by_user:
            _verify(remote, file)
        else:
            _download(remote, file, mirror)
        if file != target:
            _unpack(file, target)
            if not placed_by_user:
                file.unlink()
    return target


def provide_listed(checksums: RemoteFile, wanted: str, folder: Path, mirror: str | None = None) -> Path:
    """A folder inside `folder` with the files in a list of checksums whose names match the expression `wanted`.

    It appears only when it is whole, and a broken download keeps the files that it has. A mirror holds the files in a
    folder of the database's name.
    """
    name, version = checksums.folder_url.rstrip("/").split("/")[-2:]
    target, staging = folder / f"{name}-{version}", folder / f".{name}-{version}.partial"
    if target.exists():
        return target
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".listed.lock"):
        if target.exists():
            return target
        url = f"{mirror.rstrip('/')}/{name}" if mirror else None
        try:
            for line in provide(checksums, staging, url).read_text(encoding="utf-8").splitlines():
                sha256, _, file = line.partition(" ")
                if re.fullmatch(wanted, file.strip()):
                    provide(RemoteFile(checksums.folder_url, file.strip(), sha256), staging, url)
        except EcgnetError as error:
            raise EcgnetError(
                f"{str(error).partition(' Fetch ')[0]} Run again to go on from there, "
                f"or fetch the files of {checksums.folder_url} by hand and put them in {folder}."
            ) from error
        staging.rename(target)
    return target


def _verify(remote: RemoteFile, file: Path) -> None:
    with file.open("rb") as stream:
        if hashlib.file_digest(stream, "sha256").hexdigest() != remote.sha256:
            raise EcgnetError(
                f"{file} fails its checksum: it is incomplete or another version. "
                "Delete it and run again, or unpack it there yourself to use it as it is."
            )


def _download(remote: RemoteFile, file: Path, mirror: str | None) -> None:
    import pooch

    pooch.get_logger().setLevel("ERROR")
    url = f"{(mirror or remote.folder_url).rstrip('/')}/{remote.name}"
    say(f"Downloading {url}")
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=30, chunk_size=1 << 16)
    for delay in (*RETRY_DELAYS_S, None):
        try:
            pooch.retrieve(url, f"sha256:{remote.sha256}", file.name, file.parent, downloader=downloader)
            return
        except (OSError, ValueError) as error:
            if delay is None:
                cause = "wrong checksum" if "SHA256" in str(error) else type(error).__name__
                raise EcgnetError(
                    f"Could not download {url} ({cause}). Fetch {remote.folder_url}{remote.name} by hand, "
                    f"put it in {file.parent} and run again, or point data.root at a copy of the data."
                ) from error
            time.sleep(delay)


def _unpack(archive: Path, target: Path) -> None:
    staging = target.with_name(f".{target.name}.partial")
    shutil.rmtree(staging, ignore_errors=True)
    try:
        with zipfile.ZipFile(archive) as zipped:
            zipped.extractall(staging)
        (staging / target.name).rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
