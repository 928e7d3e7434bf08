"""Results as JSON a recording at a time, for a page of them can take gigabytes of memory."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.db.models import Sum
from rest_framework.renderers import JSONRenderer

from scheduler.api.result_serializers import RecordingSerializer, ResultSerializer
from scheduler.models import StoredRecording, TaskResult

# Of metadata. As Python's objects it takes ten times as much.
LARGEST_IN_MEMORY = 2 * 10**6
RECORDINGS_AT_ONCE = 20


def is_large(results: list[TaskResult]) -> bool:
    if sum(each.size for each in results) <= LARGEST_IN_MEMORY:
        return False
    recordings = StoredRecording.objects.filter(result__in=results)
    return bool(recordings.aggregate(size=Sum("meta_size", default=0))["size"] > LARGEST_IN_MEMORY)


def page_json(
    envelope: Mapping[str, Any], results: Iterable[TaskResult], context: dict[str, Any]
) -> Iterator[bytes]:
    """`envelope` ends with an empty list, which stands for the results."""
    return _filled(envelope, (result_json(each, context) for each in results))


def result_json(result: TaskResult, context: dict[str, Any]) -> Iterator[bytes]:
    result.recording_list = []
    serializer = RecordingSerializer(context=context)
    recordings = (
        [JSONRenderer().render(serializer.to_representation(each))] for each in _recordings(result)
    )
    return _filled(ResultSerializer(result, context=context).data, recordings)


def _recordings(result: TaskResult) -> Iterator[StoredRecording]:
    # A task that ends meanwhile must not show recordings beside its old status.
    after, more = 0, result.size > 0
    while more:
        batch = list(result.recordings.filter(number__gt=after)[:RECORDINGS_AT_ONCE])
        yield from batch
        after, more = after + len(batch), len(batch) == RECORDINGS_AT_ONCE


def _filled(envelope: Mapping[str, Any], items: Iterable[Iterable[bytes]]) -> Iterator[bytes]:
    head, _, tail = JSONRenderer().render(envelope).rpartition(b"[]")
    yield head + b"["
    for index, item in enumerate(items):
        if index:
            yield b","
        yield from item
    yield b"]" + tail
