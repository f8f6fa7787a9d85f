"""A calibration: the fit of one model to one day's quotes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from typing import cast

import numpy as np
import orjson

from app import __version__
from app.aliases import Document
from app.calibration.documents import result_document, surface_from_result
from app.calibration.results import SurfaceFit
from app.calibration.settings import FitSettings
from app.calibration.shapes import CalibrationResult
from app.calibration.surface import ENGINE_VERSION, anchor_of, fit_sliced_day, market_slices
from app.errors import InputError, TooLargeError
from app.jobs.kinds.spec import Spec, hash_of
from app.jobs.queue.errors import JobStateError
from app.jobs.queue.records import (
    Job,
    NewJob,
    Plan,
    RunResult,
    compress,
    digest_of,
    failure,
    listing,
    pack,
)
from app.jobs.queue.store import Store
from app.market.files import RefusedDay
from app.market.quotes import DayQuotes, day_from_document
from app.market.slices import SlicedDay
from app.pricing.models import Model
from app.studies.day_excerpts import excerpt_of

# Cboe lists about 15 expiries and 2,000 contracts.
MAX_DAY_SLICES = 100
MAX_DAY_QUOTES = 50_000


@dataclass(frozen=True)
class CalibrationSpec(Spec):
    kind = "calibration"

    quote_date: date
    model: Model
    settings: FitSettings
    anchor: str | None  # the id of the calibration whose parameters this one stays near
    engine_version: str
    quote_time: datetime | None = None  # a copy of the quotes' own, for replies and listings

    def to_document(self) -> Document:
        unknown = {"quote_time": None} if self.settings.has_quote_time else {}
        return unknown | super().to_document()

    @classmethod
    def plan(cls, day: DayQuotes, model: Model, settings: FitSettings, anchor: Job | None) -> Plan:
        """Plan one day's fit, which goes ahead of the days of batches."""
        if anchor is not None:
            anchor.require_success()
            if (found := cls.of(anchor).model.type) != model.type:
                detail = f"anchor {anchor.id} is a {found} calibration; it must be a {model.type}"
                raise InputError("bad_anchor", f"{detail} one, like this request", "anchor")
        require_within_limits(day)
        digests, packed = pack_days([day], settings)
        spec = cls(
            day.quote_date,
            model,
            settings,
            anchor.id if anchor else None,
            ENGINE_VERSION,
            time_of(day, settings),
        )
        return Plan([replace(listed(spec.job(digests), model), urgent=True)], packed)

    @classmethod
    def plan_repeat(
        cls, stored: Job, day: DayQuotes, model: Model, settings: FitSettings, anchor: str | None
    ) -> Plan | None:
        """Plan a stored calibration again if it is the fit of these inputs. Read it `whole`.

        `plan` cannot always give its id: it may be of an earlier engine version, its anchor may
        have been removed, or its id may name an anchor that failed and was stepped over.
        """
        spec = cls.of(stored)
        digests, packed = pack_days([day], settings)
        made_from = stored.days, spec.model, spec.settings, spec.anchor
        if stored.status != "succeeded" or made_from != (digests, model, settings, anchor):
            return None
        job = replace(listed(spec.job(digests), model), id=stored.id, needs=(), urgent=True)
        return Plan([job], packed)

    def job(self, digests: Mapping[str, str]) -> NewJob:
        """Make the job, given the digests of quotes by quote date."""
        spec, day = self.to_document(), self.quote_date.isoformat()
        days, needs = {day: digests[day]}, [self.anchor] if self.anchor else []
        # The digest covers the time, and a study knows its batch's days only by their digests.
        without_time = replace(self, quote_time=None).to_document() if self.quote_time else spec
        job_id = hash_of(self.kind, without_time, days)
        return NewJob(job_id, self.kind, spec, days=days, needs=needs, date=day)

    def run(self, store: Store, job: Job) -> RunResult:
        try:
            # The anchor is checked before the quotes, so that every day after a break in a chain
            # fails in a way that is run again.
            anchor = _last_fitted(store, self.anchor)
        except JobStateError as error:
            return failure(error.code, error.detail, retry=True)
        digest = job.days[self.quote_date.isoformat()]
        # The slices are the same for either kind of xi0.
        day, sliced = _sliced_day(store, digest, replace(self.settings, xi0="fitted"))
        prior = anchor_of(surface_of(anchor)) if anchor else None
        fit = fit_sliced_day(day, sliced, self.model, self.settings, prior)
        result = result_document(fit)
        used = replace(
            self,
            anchor=anchor.id if anchor else None,
            engine_version=ENGINE_VERSION,
            quote_time=fit.quote_time,
        )
        summary, prefix = result["summary"], f"fit:{self.model.type}"
        gauges = {f"{prefix}:re": summary["mean_re"], f"{prefix}:arbae": summary["mean_arbae"]}
        smiles = np.array([(each["atm_vol"], each["skew"]) for each in result["slices"]], float)
        # Any release may change a report, so only its own may use this excerpt.
        excerpt = pack({__version__: excerpt_of(fit, smiles)})
        return RunResult(
            "succeeded", pack(result), used.to_document(), summary, gauges, packed_excerpt=excerpt
        )


def daily_fits(
    digests: Mapping[str, str],
    model: Model,
    settings: FitSettings,
    chain: bool,
    times: Mapping[date, datetime | None] | None = None,
) -> list[NewJob]:
    """Make a calibration job for each day. With `chain`, each is anchored on the one before."""
    fits: list[NewJob] = []
    for day in map(date.fromisoformat, digests):
        anchor = fits[-1].id if chain and fits else None
        time = (times or {}).get(day)
        fits.append(
            CalibrationSpec(day, model, settings, anchor, ENGINE_VERSION, time).job(digests)
        )
    return fits


def time_of(day: DayQuotes | RefusedDay, settings: FitSettings) -> datetime | None:
    """Return the quotes' time of day, if it is known and these settings make use of it."""
    return day.quote_time if isinstance(day, DayQuotes) and settings.has_quote_time else None


def listed(fit: NewJob, model: Model) -> NewJob:
    """Put a fit in the listings. A study's own fits stay out, so they never become `latest`."""
    return replace(fit, listings=[listing(fit.kind), listing(fit.kind, model.type)])


def require_within_limits(day: DayQuotes) -> None:
    """Refuse a day with too many quotes or expiries."""
    for noun, count, limit in (
        ("quotes", len(day.expiry), MAX_DAY_QUOTES),
        ("expiries", len(day.rows_by_expiry()), MAX_DAY_SLICES),
    ):
        if count > limit:
            detail = f"{day.quote_date} has {count:,} {noun}; the most for one day is {limit:,}"
            raise TooLargeError("too_large", detail)


def pack_days(
    days: Iterable[DayQuotes | RefusedDay], settings: FitSettings
) -> tuple[dict[str, str], dict[str, bytes]]:
    """Return the days' digests by rising date, and their compressed quotes by digest."""
    digests, packed = {}, {}
    for day in sorted(days, key=lambda day: day.quote_date):
        # The digest is of the JSON, because compressed bytes differ between libraries.
        if isinstance(day, DayQuotes):
            content = day.to_json(with_time=settings.has_quote_time)
        else:
            content = orjson.dumps(day.to_document())
        digests[day.quote_date.isoformat()] = digest = digest_of(content)
        packed[digest] = compress(content)
    return digests, packed


def surface_of(job: Job) -> SurfaceFit:
    """Return the surface that a calibration fitted. The job must have been read `whole`."""
    job.require_success()
    spec, result = CalibrationSpec.of(job), cast(CalibrationResult, job.result())
    return surface_from_result(spec.quote_date, spec.model, spec.settings, result, spec.quote_time)


def quotes_of(store: Store, job_id: str) -> DayQuotes:
    """Return the quotes of a calibration that has succeeded."""
    (digest,) = store.read("calibration", job_id, whole=True).days.values()
    return day_from_document(store.day(digest))


@lru_cache(maxsize=1)
def _sliced_day(store: Store, digest: str, settings: FitSettings) -> tuple[DayQuotes, SlicedDay]:
    """Read a day and slice it. The last is kept, since a worker runs a day's fits in a row."""
    stored = store.day(digest)
    if "refusal" in stored:
        raise InputError(**stored["refusal"])
    day = day_from_document(stored)
    return day, market_slices(day, settings)


def _last_fitted(store: Store, job_id: str | None) -> Job | None:
    """Find the last fitted day of a chain, stepping back over days whose quotes cannot be fitted.

    Those fail on every run, so the job's id still determines its anchor. A day that timed out, or
    was lost, cancelled or removed, could be fitted another time, so it cannot be stepped over.
    """
    while job_id:
        job = store.find(job_id, whole=True)
        if job is None or job.retry or not job.ended:
            raise JobStateError(
                "anchor_missing",
                f"this day is anchored on calibration {job_id}, which was not fitted because it "
                "or a day before it timed out, or was lost, cancelled or removed; "
                "submit the batch again",
            )
        if job.status == "succeeded":
            return job
        job_id = CalibrationSpec.of(job).anchor
    return None
