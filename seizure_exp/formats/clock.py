"""Times of day, and dates with times, as seconds into a recording."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time

from seizure_exp.errors import UserError

DAY_SECONDS = 86_400
_ANONYMOUS_DATE = date(1985, 1, 1)
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d|\d{1,4}[./-]\d\d?[./-]\d{1,4})[T ]+)?"
    r"(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)[:.](?P<second>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?Z?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clock:
    """A time of day, with its date if that is written year first, as no other order is certain."""

    seconds: float  # since midnight
    day: date | None = None
    is_certain: bool = True  # False for `00:03:20`, which may as well count from the start

    @classmethod
    def of(cls, moment: datetime) -> "Clock":
        """Return the clock at a moment, without its date if that is EDF's anonymous one."""
        since_midnight = moment - datetime.combine(moment.date(), time())
        day = None if moment.date() == _ANONYMOUS_DATE else moment.date()
        return cls(since_midnight.total_seconds(), day)

    def after(self, start: "Clock", longest: float) -> float:
        """Seconds since `start`, in a recording of `longest` seconds.

        >>> read_clock("00:00:20").after(read_clock("11:59:50 pm"), 60)
        30.0
        """
        if self.day and start.day:
            return (self.day - start.day).days * DAY_SECONDS + self.seconds - start.seconds
        # A header's start can have a fraction of a second that the table's times lack.
        elapsed = max(0.0, (self.seconds - start.seconds + 1) % DAY_SECONDS - 1)
        if elapsed + DAY_SECONDS < longest:
            raise UserError(
                "the recording passes that time of day twice. Write dates, as in "
                "2024-03-01 14:05:00, or seconds from the file's start"
            )
        return elapsed


def read_clock(cell: str) -> Clock | None:
    """Read `14:05:09`, `14.05.09`, `2:05:09 PM` or `2024-03-01 14:05:09`; else give None."""
    match = _CLOCK.fullmatch(cell.strip())
    if not match or int(match["hour"]) > (12 if match["half"] else 24):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    seconds = hour * 3600 + int(match["minute"]) * 60 + float(match["second"].replace(",", "."))
    try:
        day = date.fromisoformat(match["date"] or "")
    except ValueError:
        day = None
    return Clock(seconds, day, bool(match["date"] or match["half"]) or cell.count(":") < 2)
