"""The .ts files of the UCR and UEA archives: a header, then a line for each recording with `:` between its leads."""

from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.rows.base import RowFile, spend_on_rows, time_last
from ecgnet.io.rows.lines import Lines, numbers_in


def read(path: Path) -> RowFile:
    """The label follows the last lead, if the header says that there is one."""
    lines, header = Lines(path), dict[str, list[str]]()
    places, labels = [], []
    for number, place, line in lines:
        if line.startswith("@"):
            key, *values = line.split()
            header[key.casefold()] = values
        elif "@data" in header and not line.startswith(("#", "%", "```")) and line.strip():
            spend_on_rows(path, 1)
            places.append((number, place))
            labels.append(line.rpartition(":")[2].strip())

    def says(key: str) -> bool:
        return "".join(header.get(key, [])[:1]).casefold() == "true"

    if not places:
        raise EcgnetError(f"{path} has no rows after a line @data, as a .ts file must. Download it again.")
    if says("@timestamps"):
        raise EcgnetError(f"{path} has a time with each sample. Save evenly spaced samples, with @timeStamps false.")
    has_label = says("@classlabel") or says("@targetlabel")
    classes = {name.casefold() for name in header.get("@classlabel", [])[1:]}
    for (number, _), label in zip(places, labels, strict=True):
        if has_label and ("," in label or (classes and label.casefold() not in classes)):
            raise EcgnetError(f"{path}, line {number} does not end in a label that @classLabel lists. Correct it.")

    def read_row(row: int) -> np.ndarray:
        number, place = places[row]
        parts = lines.at(place).split(":")
        leads = [numbers_in(part.split(","), path, number) for part in parts[: len(parts) - has_label]]
        if len(set(map(len, leads))) > 1:
            raise EcgnetError(f"{path}, line {number}: the leads differ in length. Cut them to one.")
        return time_last(path, np.array(leads))

    return RowFile(path, len(places), read_row, {"label": labels} if has_label else {})
