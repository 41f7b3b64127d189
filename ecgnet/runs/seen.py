"""Reads what a stored model has seen from its checkpoint."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgnet.data.provenance import Seen, joined, sources_of
from ecgnet.datasets.shared.databases import DATABASES
from ecgnet.errors import EcgnetError
from ecgnet.runs import migrations
from ecgnet.runs.folder import RunFolder


def seen_by(card: Mapping[str, Any], file: Path | None = None) -> list[Seen]:
    """The records that a checkpoint's card lists as seen. The run folder of `file` may add their patients."""
    if "seen" in card:
        return [Seen(**entry) for entry in card["seen"]]
    if "trained_on" not in card:
        return []
    sources = sources_of(card.get("config", {}).get("data", {}))
    return joined(Seen(**entry) for entry in migrations.seen_from_digests(card, sources, _patients(card, file)))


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
