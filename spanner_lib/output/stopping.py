"""Whether the process was told to stop. A run is either stopped or publishes, never both."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Stop:
    requested: bool = False
    too_late: bool = False  # the outcome is settled, so the run is left to end

    def pass_last_chance(self) -> None:
        """Raise if a stop was requested. From here on, a signal no longer stops the run.

        The signal has raised an exception of its own, but other code may have swallowed that.
        """
        if self.requested:
            raise KeyboardInterrupt
        self.too_late = True


STOP = Stop()
