"""Writes a TensorBoard run with TensorBoard's own records, which needs no torch.

TensorBoard is imported only when something is written, since that takes longer than the rest of the package.
"""

import io
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.compat.proto.summary_pb2 import Summary


class Writer(Protocol):
    def add_event(self, event: "Event") -> None: ...

    def flush(self) -> None: ...

    def close(self) -> None: ...


class EventLog:
    """A run's events. The file is opened at the first entry, so that the log can be copied and pickled.

    Args:
        folder: The run's.
        first_step: If given, TensorBoard hides what earlier files of the run hold past that step.
        writer: An open one to share, in place of a file of our own.
    """

    def __init__(self, folder: Path, first_step: int | None = None, writer: Writer | None = None) -> None:
        self.folder = folder
        self._first_step = first_step
        self._writer = writer
        if writer is not None:
            self._mark_start(writer)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_writer": None}

    def scalars(self, values: Mapping[str, float], step: int) -> None:
        from tensorboard.compat.proto.summary_pb2 import Summary

        points = [Summary.Value(tag=tag, simple_value=float(value)) for tag, value in values.items()]
        self.add(Summary(value=points), step)

    def add(self, summary: "Summary", step: int = 0) -> None:
        if self._writer is None:
            self._writer = self._open()
        self._writer.add_event(_event(step=step, summary=summary))
        self._writer.flush()

    def close(self) -> None:
        writer = self._writer
        if writer is not None:
            self._writer = None
            self._first_step = None  # a later entry goes on with this run, and is no restart
            writer.close()

    def _open(self) -> Writer:
        writer = _File(self.folder)
        writer.add_event(_event(file_version="brain.Event:2"))
        self._mark_start(writer)
        return writer

    def _mark_start(self, writer: Writer) -> None:
        """Also in a run's first file, since TensorBoard takes only the second mark for a restart."""
        from tensorboard.compat.proto.event_pb2 import SessionLog

        if self._first_step is not None:
            writer.add_event(_event(step=self._first_step + 1, session_log=SessionLog(status=SessionLog.START)))


def _event(**content: object) -> "Event":
    from tensorboard.compat.proto.event_pb2 import Event

    return Event(wall_time=time.time(), **content)


class _File:
    """TensorBoard's record writer without its thread, in which a full disk would end in a traceback or a hang."""

    def __init__(self, folder: Path) -> None:
        from tensorboard.summary.writer.record_writer import RecordWriter

        folder.mkdir(parents=True, exist_ok=True)
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)  # TensorBoard reads the files in the order of their names
        self._path = folder / f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}"
        self._pending = io.BytesIO()
        self._records = RecordWriter(self._pending)

    def add_event(self, event: "Event") -> None:
        self._records.write(event.SerializeToString())

    def flush(self) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(self._pending.getvalue())
        except OSError as error:
            raise OSError(error.errno, f"cannot write {self._path}: {error.strerror}") from error
        self._pending.seek(0)
        self._pending.truncate()

    def close(self) -> None:
        """Nothing stays open between entries."""
