"""Which of an entry's setups a question is about, and what its answer should warn of."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.history.planning import Period
from bandwatch.monitoring.history.reading import History, Question, count_results
from bandwatch.monitoring.models import Quality, Setup, Source

MOST_SETUPS = 100


class Choice(NamedTuple):
    # None if nothing has been measured yet.
    setup: Setup | None
    # The others that have results in the period and band, with how many.
    others: list[tuple[Setup, int]]


def choose(sources: QuerySet[Source], question: Question, wanted: int | None = None) -> Choice:
    """The one that is wanted, or else the latest that has results in the period and band."""
    every = (
        Setup.objects.filter(source__in=sources).select_related("source").order_by("-last", "pk")
    )
    during = every.filter(first__lt=question.stop) if question.stop else every
    during = during.filter(last__gte=question.start) if question.start else during
    candidates = [each for each in during[:MOST_SETUPS] if _reaches_into(each, question)]
    if wanted is None and len(candidates) < 2:
        return Choice(candidates[0] if candidates else during.first() or every.first(), [])
    counted = [(each, count) for each in candidates if (count := _results(each, question))]
    if wanted is None:
        chosen = counted[0][0] if counted else candidates[0]
    elif (named := every.filter(pk=wanted).first()) is not None:
        chosen = named
    else:
        raise InvalidInputError.about("setup", f"this entry has no setup {wanted}")
    return Choice(chosen, [pair for pair in counted if pair[0] != chosen])


def _reaches_into(setup: Setup, question: Question) -> bool:
    low, high = question.frequency_start or 0, question.frequency_stop or float("inf")
    return any(each.low <= high and each.high >= low for each in setup.scale.segments)


def _results(setup: Setup, question: Question) -> int:
    period = Period(
        question.start or setup.first, question.stop or setup.last + timedelta(seconds=1)
    )
    return count_results(setup, period)


def warnings_of(history: History, choice: Choice) -> Iterator[str]:
    """As `kind: text`, like a result's."""
    asked, period = history.asked, history.period
    was_given = history.question.start or history.question.stop
    if choice.others:
        count = sum(results for _, results in choice.others)
        setups = ", ".join(str(setup.pk) for setup, _ in choice.others[:10])
        yield (
            f"other_setups: {count} results{' of this period' if was_given else ''} are left out, "
            f"since their sensor, span, units or settings differ; ask for setup {setups}"
        )
    if period.step != asked.step:
        yield f"coarser_step: the rows are {period.step:g} s long, to match the summaries"
    if was_given and (period.start, period.stop) != (asked.start, asked.stop):
        yield f"rounded_period: from {format_time(period.start)} to {format_time(period.stop)}"
    if count := sum(history.counts(Quality.OVERLOADED)):
        yield (
            f"overload: {count} of the results overloaded the radio; "
            "leave_out=overloaded drops them"
        )
    if count := sum(history.counts(Quality.DOUBTFUL)):
        yield f"doubtful: {count} of the results had other warnings; leave_out=doubtful drops them"
