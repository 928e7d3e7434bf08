"""Keep in step with one manager: ask for news, report, converge, and deliver."""

import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import Any

from django.utils import timezone

from bandwatch import protocol
from bandwatch.service.database import unsynced_transaction
from bandwatch.version import VERSION
from capabilities import current
from sensor.link import budget, converging, reporting
from sensor.link.line import Line, LinkError, RefusedError
from sensor.link.models import Link
from sensor.link.uploading import SMALLEST_CHUNK, OutOfStepError, Uploader

log = logging.getLogger(__name__)

FIRST_POLL_S = 12.0
FIRST_PAUSE_S, UNKNOWN_PAUSE_S = 0.25, 300.0
# With the manager away it is tried as often as it would be polled, and after an hour, this often.
LONG_AWAY_S, LONG_AWAY_PAUSE_S = 3600, 60.0
# A clock that is out by less than this, and the time that the question took, counts as right.
CLOCK_SLACK_S = 1.5
# Between looks at whether anything here has changed, while results come thick and fast.
LOOK_S = 1.0
# After this many reports in a row, a chunk of what is owed goes before any more news.
REPORTS_IN_A_ROW = 4
# For this long a scheduler that has stopped counts as restarting. The worker outlives it a little.
RESTART_S = 10.0
SAVE_BYTES, SAVE_S = 200_000, 900
_SAVED = ("day", "bytes_that_day", "last_contact", "fault", "clock_offset")


class Session:
    def __init__(
        self,
        link: Link,
        line: Line | None = None,
        now: Callable[[], datetime] = timezone.now,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.link, self.line = link, line or Line(link.url, link.credential, link.authority)
        self._now, self._monotonic = now, monotonic
        self._uploader = Uploader(self.line)
        self._orders: protocol.Orders | None = None
        self._stamp = ""
        self._outcomes: dict[str, protocol.EntryReport] = {}
        self._settled: set[protocol.EntryReport] = set()
        self._told: object = None
        self._clock_base = now().timestamp() - monotonic()
        self._described: tuple[object, protocol.Description] | None = None
        self._poll_at = self._report_at = self._look_at = self._resume_at = -float("inf")
        self._compared_at = -float("inf")
        self._answered_at = self._saved_at = monotonic()
        self._saved_bytes, self._failures = link.bytes_that_day, 0
        self._reports_in_a_row = 0
        self._stopped_at: float | None = None

    @property
    def _poll_s(self) -> float:
        return self._orders.poll_seconds if self._orders else FIRST_POLL_S

    def step(self) -> float:
        """One exchange at most. Gives the seconds until the next is due, unless results come."""
        if (wait := self._resume_at - self._monotonic()) > 0:
            return wait
        fault = self.link.fault
        try:
            if self._exchange():
                self._failures, self._answered_at, fault = 0, self._monotonic(), ""
                self.link.last_contact = self._now()
            else:
                wait = min(self._poll_at, self._report_at) - self._monotonic()
        except OutOfStepError:
            self._start_afresh()
        except LinkError as error:
            fault, wait = str(error), self._pause_after(error)
            self._resume_at = self._monotonic() + wait
        self._keep_books(fault)
        return max(wait, 0)

    def _exchange(self) -> bool:
        moment, slowness = self._monotonic(), budget.slowness(self.link, self._poll_s)
        left = budget.left_for_results(self.link, self._poll_s, self._now())
        may_look = left > 0 and self._reports_in_a_row < REPORTS_IN_A_ROW
        if moment >= self._report_at or (may_look and self._has_news(moment)):
            self._report()
            self._reports_in_a_row += 1
        elif moment >= self._poll_at:
            reply = self.line.request("news", s=self._stamp)
            self._poll_at = self._monotonic() + self._poll_s * slowness
            if reply.status_code != HTTPStatus.NO_CONTENT:
                self._report_at = 0
        else:
            self._reports_in_a_row = 0
            return left >= 2 * SMALLEST_CHUNK and self._upload(left / 1.2 - SMALLEST_CHUNK)
        return True

    def _upload(self, most_bytes: float) -> bool:
        uploader, had_wanted = self._uploader, bool(self._uploader.wanted)
        if not uploader.send_next(most_bytes):
            return False
        if uploader.stamp is not None:
            self._follow_stamp(uploader.stamp)
            uploader.stamp = None
        if had_wanted and not uploader.wanted:
            self._report_at = 0
        return True

    def _follow_stamp(self, stamp: str) -> None:
        """From the reply to a parcel."""
        orders, _, parcels = self._stamp.partition(".")
        their_orders, _, their_parcels = stamp.partition(".")
        if not parcels.isdecimal() or their_parcels != str(int(parcels) + 1):
            self._start_afresh()
            return
        # Only a report fetches new orders, so the next poll must still tell of them.
        self._stamp = f"{orders}.{their_parcels}"
        if their_orders != orders and not self._uploader.wanted:
            self._poll_at = min(self._poll_at, self._monotonic() + LOOK_S)

    def _start_afresh(self) -> None:
        """The manager may have been restored from a backup, so nothing that it has said holds."""
        self._report_at, self._settled = 0, set()
        self._uploader.wanted, self._uploader.lost_samples = [], set()

    def _has_news(self, moment: float) -> bool:
        if moment < self._look_at:
            return False
        self._look_at = moment + LOOK_S
        return self._gist(self._compose()) != self._told

    def _compose(self) -> protocol.Report:
        now, description = self._now(), self._description()
        return protocol.Report(
            version=VERSION,
            stamp=self._stamp,
            clock_offset=self.link.clock_offset,
            status=self._status(now),
            allowance=reporting.allowance(self.link, self._poll_s, now),
            description_digest=reporting.digest(description),
            description=description if self._orders and self._orders.wants_description else None,
            entries=reporting.entry_reports(self._outcomes),
            alerts=reporting.alert_reports(self._orders),
            **reporting.alert_ids(),
            lost_samples=sorted(self._uploader.lost_samples)[: protocol.MAX_RESULTS],
        )

    def _status(self, now: datetime) -> dict[str, Any]:
        status, moment = reporting.status(now), self._monotonic()
        if status["scheduler"] != "dead":
            self._stopped_at = None
            return status
        if self._stopped_at is None:
            self._stopped_at = moment
        return status | ({"restarting": True} if moment - self._stopped_at < RESTART_S else {})

    def _description(self) -> protocol.Description:
        sensor = current.snapshot()
        sources = (
            id(sensor.configuration),
            sensor.hardware.radio,
            sensor.rotator and sensor.rotator.model_dump(exclude={"direction"}),
        )
        if self._described is None or self._described[0] != sources:
            self._described = sources, reporting.describe()
        return self._described[1]

    def _gist(self, report: protocol.Report) -> object:
        """What the manager should hear of at once."""
        parts = ("signal_analyzer", "storage", "tasks", "preselector", "configuration")
        telling = {"name", "revision", "refusal", "exists", "is_active", "is_overloaded"}
        return (
            [report.status["healthy"], *(report.status[part]["healthy"] for part in parts)],
            report.status["restarting"],
            report.allowance.model_dump(exclude={"megabytes_today"}),
            report.description_digest,
            [(each.model_dump(include=telling), bool(each.failure)) for each in report.entries],
            reporting.latest_edit(),
            (report.alerts, report.open_alerts),
            round(self._clock_step() / CLOCK_SLACK_S),
        )

    def _clock_step(self) -> float:
        """Since the clocks were last compared."""
        return self._now().timestamp() - self._monotonic() - self._clock_base

    def _report(self) -> None:
        # A clock hardly drifts in that time, and a new campaign has the whole fleet report at once.
        is_stale = self._monotonic() - self._compared_at >= budget.REPORT_S
        if is_stale or abs(self._clock_step()) > CLOCK_SLACK_S / 3:
            self._compare_clocks()
        report = self._compose()
        told = [each for each in report.entries if each not in self._settled]
        orders, unheard = self._tell(report.model_copy(update={"entries": told}))
        self._orders = orders
        lacks_some = orders.wants_all_entries and len(told) < len(report.entries)
        self._settled = (
            set() if lacks_some else {each for each in report.entries if each.is_settled}
        )
        uploader, slowness = self._uploader, budget.slowness(self.link, self._poll_s)
        self._stamp = orders.stamp
        self._told = self._gist(report.model_copy(update={"alerts": unheard}))
        uploader.lost_samples -= set(report.lost_samples)
        self._outcomes = converging.converge(self.link, orders.orders, self._now())
        wanted = [(order.name, each) for order in orders.orders for each in order.holdings.wanted]
        uploader.wanted = wanted if self.link.may_upload_iq else []
        moment = self._look_at = self._monotonic()
        self._poll_at = moment + self._poll_s * slowness
        is_unfinished = lacks_some or (orders.wants_description and report.description is None)
        self._report_at = 0 if is_unfinished else moment + budget.REPORT_S * slowness

    def _tell(self, report: protocol.Report) -> tuple[protocol.Orders, list[protocol.AlertReport]]:
        """With the alerts that did not get through. A report that is refused blocks no result."""
        try:
            return self.line.ask("report", protocol.Orders, protocol.compress(report)), []
        except RefusedError as refusal:
            is_too_large = refusal.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE
            if refusal.code != "unreadable" and not is_too_large:
                raise
            log.warning("The manager refused a report: %s", refusal.detail)
            status = {"healthy": False, "detail": f"its report was refused: {refusal.detail!a}"}
        bare = report.model_copy(update={"status": status, "description": None, "alerts": []})
        return self.line.ask("report", protocol.Orders, protocol.compress(bare)), report.alerts

    def _compare_clocks(self) -> None:
        began = self._monotonic()
        theirs = self.line.ask("clock", protocol.Clock).time
        taken_s, self._compared_at = self._monotonic() - began, began
        self._clock_base = self._now().timestamp() - self._monotonic()
        offset = (self._now() - timedelta(seconds=taken_s / 2) - theirs).total_seconds()
        if abs(offset - self.link.clock_offset) > CLOCK_SLACK_S + taken_s / 2:
            self.link.clock_offset = round(offset, 1) if abs(offset) > CLOCK_SLACK_S else 0
            self._saved_at = -float("inf")

    def _pause_after(self, error: LinkError) -> float:
        self._failures += 1
        if isinstance(error, RefusedError) and error.code in ("revoked", "unknown"):
            self._report_at = 0
            if error.code == "revoked":
                converging.stop_all(self._now())
            return min(UNKNOWN_PAUSE_S, self._poll_s * self._failures)
        is_long = self._monotonic() - self._answered_at > LONG_AWAY_S
        longest = max(
            self._poll_s * budget.slowness(self.link, self._poll_s), LONG_AWAY_PAUSE_S * is_long
        )
        return min(FIRST_PAUSE_S * 2 ** min(self._failures - 1, 20), longest)

    def _keep_books(self, fault: str) -> None:
        link, moment = self.link, self._monotonic()
        budget.spend(link, self.line.bytes, self._now())
        self.line.bytes = 0
        # A link that drops now and then is not at fault.
        has_changed = bool(fault) != bool(link.fault) and (not fault or self._failures > 2)
        if has_changed:
            log.log(
                logging.WARNING if fault else logging.INFO,
                "The manager: %s",
                fault or "in touch again",
            )
            link.fault = fault
        is_due = (
            abs(link.bytes_that_day - self._saved_bytes) > SAVE_BYTES
            or moment - self._saved_at > SAVE_S
        )
        if has_changed or is_due:
            self._saved_bytes, self._saved_at = link.bytes_that_day, moment
            with unsynced_transaction():
                row = Link.objects.filter(pk=link.pk, credential=link.credential)
                row.update(**{name: getattr(link, name) for name in _SAVED})

    def follow(self, stored: Link) -> bool:
        """Take over what an admin has changed. False if it is another link."""
        if (stored.pk, stored.credential) != (self.link.pk, self.link.credential):
            return False
        vars(stored).update({name: getattr(self.link, name) for name in _SAVED})
        self.link = stored
        return True
