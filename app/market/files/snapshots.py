"""Of a day's rows, those of one snapshot.

A scrape stamps its rows over some seconds, so a snapshot is a run of times with no long pause.
Where no contract is quoted at two times, there is only one, however the rows are stamped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from app.aliases import Flags
from app.errors import InputError, Notice
from app.market.files.refusals import listed
from app.market.files.row import Fault, Rows

_PAUSE = 30  # seconds
_WIDE = 15 * 60  # seconds within one snapshot, past which the market may have moved


@dataclass(frozen=True, eq=False, slots=True)
class Snapshot:
    others: Flags  # the rows of other snapshots
    time: str | None = None
    times: Sequence[str] = ()  # of all the day's snapshots
    warnings: tuple[Notice, ...] = ()


def choose_snapshot(day: date, rows: Rows, minute: int | None) -> Snapshot:
    """The one at `minute` after midnight, or the last."""
    sound = rows["fault"] == Fault.NONE
    timed = ~np.isnan(rows["moment"])
    moments, firsts = np.unique(rows["moment"][sound & timed], return_index=True)
    minutes = rows["minute"][sound & timed][firsts]
    repeats = len(moments) > 1 and _superseded(rows, sound & timed).any()
    run = np.cumsum(np.diff(moments, prepend=moments[:1]) >= (_PAUSE if repeats else np.inf))
    ends = np.flatnonzero(np.diff(run, append=-1))
    times = [_clock(each) for each in minutes[ends]]
    if minute is not None and minute not in minutes:
        held = f"its snapshots are at {listed(times, 30)}" if times else "its quotes have no times"
        detail = f"{day} has no snapshot at {_clock(minute)}; {held}"
        raise InputError("unknown_snapshot", detail, "snapshot")
    if not times:
        return Snapshot(np.zeros(len(rows), bool))

    last = len(moments) - 1 if minute is None else np.flatnonzero(minutes == minute)[-1]
    first, end = np.searchsorted(run, run[last]), ends[run[last]]
    if not repeats or moments[end] - moments[last] < 60:  # a scrape may run into the next minute
        last = end
    others = np.zeros(len(rows), bool)
    if repeats:
        others = timed & ~((rows["moment"] >= moments[first]) & (rows["moment"] <= moments[last]))
        if last > first:
            others |= _superseded(rows, sound & timed & ~others)
    time, warnings = _clock(minutes[last]), []
    if not repeats and moments[last] - moments[first] > _WIDE:
        detail = f"the quotes are stamped from {_clock(minutes[first])} to {time}, and all are used"
        warnings.append(Notice("scattered_times", detail))
    kept, usual = (sound & timed & ~others).sum(), (sound & timed).sum() / len(times)
    if len(times) > 1 and kept < usual / 2:
        detail = (
            f"the snapshot at {time} has {kept} quotes, and the day's have {usual:.0f} on average; "
            "choose another with snapshot=HH:MM"
        )
        warnings.append(Notice("partial_snapshot", detail))
    return Snapshot(others, time, times, tuple(warnings))


def _superseded(rows: Rows, among: Flags) -> Flags:
    """The rows whose contract is quoted again later."""
    contract = ("expiry", "kind", "strike")
    frame = pl.DataFrame({name: rows[name][among] for name in (*contract, "moment")})
    earlier = pl.col("moment") < pl.col("moment").max().over(contract)
    found = np.zeros(len(rows), bool)
    found[among] = frame.select(earlier).to_series().to_numpy()
    return found


def _clock(minute: float) -> str:
    return f"{int(minute) // 60:02d}:{int(minute) % 60:02d}"
