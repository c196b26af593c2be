"""Writes a TensorBoard run with TensorBoard's own writer, which needs no torch."""

import io
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any


class EventLog:
    """Opens its file at the first entry, so that it can be copied and pickled. It can also share an open `writer`.

    With `first_step`, TensorBoard hides what earlier files of the run hold past that step.
    """

    def __init__(self, folder: Path, first_step: int | None = None, writer: Any = None) -> None:
        self.folder, self._first_step, self._writer = folder, first_step, writer
        if writer is not None:
            self._mark_start()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writer": None}

    def scalars(self, values: Mapping[str, float], step: int) -> None:
        from tensorboard.compat.proto.summary_pb2 import Summary

        self.add(
            Summary(value=[Summary.Value(tag=tag, simple_value=float(value)) for tag, value in values.items()]), step
        )

    def add(self, summary: Any, step: int = 0) -> None:
        from tensorboard.compat.proto.event_pb2 import Event

        if self._writer is None:
            self._open()
        self._writer.add_event(Event(wall_time=time.time(), step=step, summary=summary))
        self._writer.flush()

    def close(self) -> None:
        if self._writer is not None:
            writer, self._writer, self._first_step = self._writer, None, None
            writer.close()

    def _open(self) -> None:
        from tensorboard.compat.proto.event_pb2 import Event

        self._writer = _File(self.folder)
        self._writer.add_event(Event(wall_time=time.time(), file_version="brain.Event:2"))
        self._mark_start()

    def _mark_start(self) -> None:
        """Also in a run's first file, since TensorBoard takes only the second mark for a restart."""
        from tensorboard.compat.proto.event_pb2 import Event, SessionLog

        if self._first_step is not None:
            start = SessionLog(status=SessionLog.START)
            self._writer.add_event(Event(wall_time=time.time(), step=self._first_step + 1, session_log=start))


class _File:
    """TensorBoard's record writer without its thread, in which a full disk would end in a traceback or a hang."""

    def __init__(self, folder: Path) -> None:
        from tensorboard.summary.writer.record_writer import RecordWriter

        folder.mkdir(parents=True, exist_ok=True)
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)  # TensorBoard reads the files in the order of their names
        self._path = folder / f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}"
        self._pending = io.BytesIO()
        self._records = RecordWriter(self._pending)

    def add_event(self, event: Any) -> None:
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
