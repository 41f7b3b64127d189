"""Downloads of data sets."""

from ecgnet.io.download.files import (
    OPEN_DATA,
    PHYSIONET,
    DownloadError,
    ListError,
    RemoteFile,
    listed_folder,
    provide,
    provide_listed,
)

__all__ = [
    "OPEN_DATA",
    "PHYSIONET",
    "DownloadError",
    "ListError",
    "RemoteFile",
    "listed_folder",
    "provide",
    "provide_listed",
]
