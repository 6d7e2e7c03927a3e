"""Whether the process was told to stop. A run is either stopped or publishes, never both."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Stop:
    requested: bool = False
    too_late: bool = False  # the outcome is settled, so the run is left to end

    def pass_last_chance(self) -> None:
        """Stop now if that was asked for, whatever became of the signal's own exception."""
        if self.requested:
            raise KeyboardInterrupt
        self.too_late = True


STOP = Stop()
