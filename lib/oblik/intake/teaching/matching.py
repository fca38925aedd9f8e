"""Choosing the taught layout for each sheet of a file."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.kinds import base_name
from oblik.intake.parsing.text import Line
from oblik.intake.teaching.layouts import TaughtLayout
from oblik.intake.teaching.shapes import ShownSheet, fitted, is_near
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import message
from oblik_schemas.senders import Sender


class LayoutMatcher:
    """Gives the reader the settings for a sheet, and remembers for the receipt what it used and what it doubted."""

    def __init__(
        self, layouts: Iterable[TaughtLayout], senders: Mapping[str, Sender], party: str | None, kind: str | None
    ) -> None:
        self._layouts = [layout for layout in layouts if kind in (None, layout.marks.table)]
        self._senders = senders
        self._party = party
        self.used: set[str] = set()
        self.doubts: dict[tuple[str, str], Problem] = {}

    def __bool__(self) -> bool:
        return bool(self._layouts)

    def __call__(self, file: str, sender_name: str, sender: Sender, sheet: str, rows: list[Line]) -> Sender | None:
        shown = ShownSheet(file, sheet, rows)
        known = self._known_as(sender_name)
        # Another sender's layout says nothing of this one's files.
        possible = [layout for layout in self._layouts if not known or layout.sender in ("", *known)]
        fits = [
            (layout, marks)
            for layout in possible
            if _is_for(layout, file, known) and (marks := fitted(layout.shape, layout.marks, shown))
        ]
        if not fits:
            self._check_near(possible, shown, known)
            return None
        fits = [(layout, marks) for layout, marks in fits if layout.sender in known] or fits
        layout, marks = fits[0]
        for other, other_marks in fits[1:]:
            if self._settings(other, other_marks, sender, known) != self._settings(layout, marks, sender, known):
                raise UnreadableFile(
                    message(
                        "layouts-ambiguous",
                        "the taught layouts {first} and {second} both fit it: state its sender, or remove one of them",
                        first=quote(layout.name),
                        second=quote(other.name),
                    )
                )
        self.used.add(layout.name)
        return self._settings(layout, marks, sender, known)

    def _known_as(self, sender_name: str) -> set[str]:
        """The names of whoever sent the file. None of them is known for the operator's upload that names no sender."""
        if sender_name not in ("", "default"):
            return {sender_name, self._senders[sender_name].metering_operator or sender_name}
        if self._party:
            acting = (name for name, sender in self._senders.items() if sender.metering_operator == self._party)
            return {self._party, *acting}
        return set()

    def _settings(self, layout: TaughtLayout, marks: Sender, sender: Sender, known: set[str]) -> Sender:
        """The marks over the settings of the layout's sender, whose codes hold even where nobody named it."""
        base = self._senders.get(layout.sender, sender) if not known or self._party else sender
        return base.model_copy(update={name: getattr(marks, name) for name in marks.model_dump(exclude_defaults=True)})

    def _check_near(self, layouts: list[TaughtLayout], sheet: ShownSheet, known: set[str]) -> None:
        """A taught file that has changed a little must not fall back on the reading that was wrong."""
        for layout in layouts:
            if not is_near(layout.shape, sheet):
                continue
            if _is_for(layout, sheet.file, known) and (layout.sender in known or layout.files):
                raise UnreadableFile(
                    message(
                        "layout-changed",
                        "it is like the taught layout {layout}, but its header or its title has changed: "
                        "teach this file too",
                        layout=quote(layout.name),
                    )
                )
            cause = message(
                "layout-not-used",
                "it is like the taught layout {layout}, but was read without it: its name or its header is another",
                layout=quote(layout.name),
            )
            self.doubts[sheet.file, layout.name] = Problem(file=sheet.file, row=0, cause=cause)


def _is_for(layout: TaughtLayout, file: str, known: set[str]) -> bool:
    """A sender's own layout needs no file name, unless only the name tells whose point the file is about."""
    if layout.sender in known and not layout.marks.point:
        return True
    return not layout.files or fnmatchcase(base_name(file), layout.files.lower())
