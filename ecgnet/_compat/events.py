"""The released event file behind `Dashboard`. Runs use `ecgnet.training.loggers` and not this."""

import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter


class EventFile:
    """Appends summaries to a TensorBoard event file."""

    def __init__(self, folder: Path) -> None:
        """Replaces the folder's earlier files, whose tail may be torn or ahead of the checkpoint."""
        for stale in folder.glob("events.out.tfevents.*.ecgnet"):
            stale.unlink()
        self.path = folder / f"events.out.tfevents.{time.time_ns() // 1000}.ecgnet"
        self._append(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def add(self, summary: Summary, step: int = 0) -> None:
        self._append(Event(wall_time=time.time(), step=step, summary=summary))

    def scalars(self, values: dict[str, float | None], step: int) -> None:
        defined = {tag: value for tag, value in values.items() if value is not None and value == value}
        self.add(
            Summary(value=[Summary.Value(tag=tag, simple_value=value) for tag, value in defined.items()]),
            step,
        )

    def picture(self, tag: str, png: bytes, step: int) -> None:
        width, height = int.from_bytes(png[16:20]), int.from_bytes(png[20:24])
        image = Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self.add(Summary(value=[Summary.Value(tag=tag, image=image)]), step)

    def _append(self, event: Event) -> None:
        try:
            with self.path.open("ab") as file:
                RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from error
