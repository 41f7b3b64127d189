"""Reads what a stored model has seen, from a checkpoint of any release."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgnet.data.databases import DATABASES
from ecgnet.data.provenance import ROLES, Seen, joined, sources_of
from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import RunFolder


def seen_by(card: Mapping[str, Any], file: Path | None = None) -> list[Seen]:
    """From a checkpoint's card. `file` is that checkpoint, whose run folder tells more about an older one."""
    if "seen" in card:
        return [Seen(**entry) for entry in card["seen"]]
    return _from_digests(card, file) if "trained_on" in card else []


def _from_digests(card: Mapping[str, Any], file: Path | None) -> list[Seen]:
    """Version 0.1 stored one digest for each record, under `init/NAME` if the record was of an earlier training."""
    data = card.get("config", {}).get("data", {})
    sources, patients = sources_of(data), _patients(card, file)
    # The digests of a user's files could be those of the chosen leads alone. All others are of whole recordings.
    names_count = data.get("name") == "folder"
    earlier, own = [], []
    for role in ROLES:
        digests = card["trained_on"][role]
        last = {name: digest for name, digest in digests.items() if not name.startswith("init/")}
        repeated = set(last.values())
        before = {name.rpartition("init/")[2]: digest for name, digest in digests.items() if digest not in repeated}
        named = {name: patients[name] for name in last.keys() & patients.keys()}
        earlier.append(Seen(role, before))
        own.append(Seen(role, last, named, sources, card.get("fingerprint"), names_count))
    return joined(earlier, own)


def _patients(card: Mapping[str, Any], file: Path | None) -> dict[str, str]:
    data = card.get("config", {}).get("data", {})
    databases = [DATABASES[name] for name in sources_of(data) if name in DATABASES]
    patients = {record: who for database in databases for record, who in database.patients.items()}
    patients |= {who: who for who in patients.values()} | dict(data.get("patients") or {})
    if file is not None:
        with contextlib.suppress(EcgnetError, OSError, KeyError):
            metrics = RunFolder(file.parent.parent).read("metrics.json")
            if metrics["fingerprint"] == card["fingerprint"]:
                patients |= metrics["patients"]
    return {str(record): str(who) for record, who in patients.items()}
