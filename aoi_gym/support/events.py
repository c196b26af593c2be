"""Writes a TensorBoard run with TensorBoard's own writer, which needs no torch."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any


class EventLog:
    """Opens its file at the first entry, so that it can be copied and pickled.

    With `resumes_at`, TensorBoard hides what earlier files of the run hold past that step.
    """

    def __init__(self, folder: Path, resumes_at: int = 0) -> None:
        self.folder, self._resumes_at = folder, resumes_at
        self._writer: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writer": None}

    def scalars(self, values: Mapping[str, float], step: int) -> None:
        from tensorboard.compat.proto.summary_pb2 import Summary

        self.add(Summary(value=[Summary.Value(tag=tag, simple_value=value) for tag, value in values.items()]), step)

    def add(self, summary: Any, step: int = 0) -> None:
        from tensorboard.compat.proto.event_pb2 import Event, SessionLog
        from tensorboard.summary.writer.event_file_writer import EventFileWriter

        if self._writer is None:
            self._writer = EventFileWriter(str(self.folder))
            if self._resumes_at:
                restart = SessionLog(status=SessionLog.START)
                self._writer.add_event(Event(wall_time=time.time(), step=self._resumes_at + 1, session_log=restart))
        self._writer.add_event(Event(wall_time=time.time(), step=step, summary=summary))
        self._writer.flush()

    def close(self) -> None:
        if self._writer is not None:
            writer, self._writer, self._resumes_at = self._writer, None, 0
            writer.close()
