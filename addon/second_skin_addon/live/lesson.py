"""A learner's attempts at a reference, kept in the library so that progress shows across days."""

from dataclasses import dataclass
from pathlib import Path

from second_skin.files.library import Library, file_name

from .. import lazy, preferences


@dataclass(frozen=True)
class Lesson:
    learner: str
    reference: str
    coach: "lazy.Coach"

    @property
    def _attempts(self) -> Library:
        return Library(
            preferences.user_folder() / "lessons" / file_name(self.learner) / file_name(self.reference),
            ".json",
        )

    @property
    def report(self) -> Path:
        return self._attempts.folder / "report.html"

    def keep(self) -> None:
        """Saves this attempt, and writes the report on all of them."""
        attempts = self._attempts
        lazy.write_attempt(attempts.unused_path("Attempt 0001"), self.coach.attempt())
        lazy.write_report(
            self.report, [lazy.read_attempt(path) for path in attempts.paths()], self.learner, self.reference
        )
