"""What a stage found out, as a record that is returned with the stage's value."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning"]
Rating = Literal["good", "fair", "poor"]

#: The subject of a warning that an input may be misread.
READING = "reading"


@dataclass(frozen=True, eq=False)
class Note(str):
    """One finding for the user. It is also a string, equal to its text.

    Parameters
    ----------
    subject : str
        What the note is about, such as ``seismic``, ``background`` or ``well A-1``.
    text : str
        Whole sentences, as they are printed.
    severity : {"info", "warning"}
        ``info`` says how something was read or done. ``warning`` casts doubt on the result, and is
        shown at the top of the report.
    ceiling : {"good", "fair", "poor"}
        The best rating that a result can have while this note stands.

    Examples
    --------
    >>> note = Note.warning("seismic", "Half of the traces are dead.")
    >>> note.severity
    'warning'
    >>> print(note)
    Half of the traces are dead.
    """

    subject: str
    text: str
    severity: Severity = "info"
    ceiling: Rating = "good"

    def __new__(
        cls, subject: str, text: str, severity: Severity = "info", ceiling: Rating = "good"
    ) -> Note:
        """Make the string that the record also is."""
        return super().__new__(cls, text)

    def __getnewargs__(self) -> tuple[str, str, Severity, Rating]:  # type: ignore[override]
        return self.subject, self.text, self.severity, self.ceiling

    @classmethod
    def warning(cls, subject: str, text: str, ceiling: Rating = "fair") -> Note:
        """A note that casts doubt on the result.

        Parameters
        ----------
        subject : str
            What the note is about.
        text : str
            What is wrong, and what the user can do.
        ceiling : {"good", "fair", "poor"}
            The best rating while it stands. ``good`` suits a fault that has been dealt with.
        """
        return cls(subject, text, "warning", ceiling)

    @classmethod
    def doubt(cls, text: str) -> Note:
        """A warning that an input may be misread. While it stands, no result is rated good.

        Parameters
        ----------
        text : str
            What does not fit, the likely cause, and the key that settles it.
        """
        return cls.warning(READING, text)

    def about(self, name: str) -> Note:
        """This note with a name before its text.

        Parameters
        ----------
        name : str
            The name of a file or a well.
        """
        return Note(self.subject, f"{name}: {self.text}", self.severity, self.ceiling)


def doubts_in(notes: Iterable[Note]) -> list[Note]:
    """The warnings that an input may be misread."""
    return [note for note in notes if note.subject == READING]


def of_severity(notes: Iterable[Note], severity: Severity) -> list[Note]:
    """The notes of one severity, in their order."""
    return [note for note in notes if note.severity == severity]
