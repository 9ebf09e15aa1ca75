"""Progress for work whose length is not known."""

import sys
import threading
import time
from typing import Self

REMINDER_SECONDS = 60


class Stages:
    """Call it to name each stage. A long one is named again every minute."""

    def __init__(self, shown: bool) -> None:
        self.shown, self.stage = shown, ""
        self.start, self.ended = time.monotonic(), threading.Event()

    def __call__(self, stage: str) -> None:
        self.stage = stage
        self._show(stage)

    def __enter__(self) -> Self:
        threading.Thread(target=self._remind, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()

    def _remind(self) -> None:
        while not self.ended.wait(REMINDER_SECONDS):
            self._show(f"still {self.stage}")

    def _show(self, text: str) -> None:
        if self.shown:
            minutes, seconds = divmod(int(time.monotonic() - self.start), 60)
            print(f"[{minutes}:{seconds:02}] {text}", file=sys.stderr, flush=True)
