"""What the reading of call records has to tell the user."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Remarks:
    skipped: list[dict[str, Any]] = field(default_factory=list)  # file, cause, count, and the first lines
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Remarks") -> None:
        self.skipped += other.skipped
        self.notes += other.notes
        self.warnings += other.warnings
