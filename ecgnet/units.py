"""Which unit a run's data settings name."""

from collections.abc import Mapping
from typing import Any

from ecgnet.beats.runs import BeatRun
from ecgnet.beats.unit import Beat
from ecgnet.data.unit import Unit


def unit_of(data: Mapping[str, Any]) -> Unit:
    """From the `data` group of a config. It builds no data source, so a stored run needs no trust for it."""
    rr = data.get("rr", "none")
    if data.get("unit") == "beat_run":
        return BeatRun(rr, data["reference"], data["run_beats"])
    if data.get("kind") == "beat" and data.get("unit") != "fragment":
        return Beat(rr, data.get("reference", "none"))
    return Unit(rr, shortest_s=data.get("shortest_s"), overlap=data.get("overlap", 0))
