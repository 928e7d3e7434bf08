"""The task that has the radio now."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import generics, serializers, status
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.service.audit import events
from bandwatch.service.roles import OwnersWrite
from scheduler.api.result_serializers import ResultSerializer
from scheduler.cancelling import cancel
from scheduler.models import TaskResult

# A task that overruns its estimate is not shown as finished.
MOST_PROGRESS = 0.99


class RunningTaskSerializer(ResultSerializer):
    name = serializers.CharField(source="entry.name", help_text="The entry's.")
    elapsed_seconds = serializers.SerializerMethodField()
    expected_seconds = serializers.FloatField(source="entry.expected_seconds")
    progress = serializers.SerializerMethodField(help_text="From 0 to 1, of the expected time.")

    def get_elapsed_seconds(self, result: TaskResult) -> float:
        return round(max((timezone.now() - result.started).total_seconds(), 0), 3)

    def get_progress(self, result: TaskResult) -> float | None:
        if expected := result.entry.expected_seconds:
            return round(min(self.get_elapsed_seconds(result) / expected, MOST_PROGRESS), 3)
        return None


class IntendedTaskSerializer(serializers.Serializer[Any]):
    """So that a request that is repeated over a poor link does not end the next task too."""

    name = serializers.CharField(required=False, help_text="Only if it is this entry's.")
    task_id = serializers.IntegerField(required=False, help_text="Only if it has this id.")


class RunningView(generics.GenericAPIView[TaskResult]):
    """The running task and its progress. DELETE ends it, and frees the radio."""

    queryset = TaskResult.objects.none()
    serializer_class = RunningTaskSerializer
    permission_classes = (OwnersWrite,)

    def get_object(self) -> TaskResult:
        if (result := TaskResult.at_the_radio()) is None:
            raise NotFound("No task is running.")
        result.recording_list = []
        self.check_object_permissions(self.request, result)
        return result

    def check_object_permissions(self, request: Request, obj: Any) -> None:
        super().check_object_permissions(request, obj.entry)

    @extend_schema(operation_id="running_retrieve")
    def get(self, request: Request) -> Response:
        return Response(self.get_serializer(self.get_object()).data)

    @extend_schema(
        operation_id="running_destroy",
        summary="End the running task",
        parameters=[IntendedTaskSerializer],
        responses={204: None, 409: OpenApiResponse(description="Another task is running.")},
    )
    def delete(self, request: Request) -> Response:
        intended = IntendedTaskSerializer(data=request.query_params)
        intended.is_valid(raise_exception=True)
        for key in request.query_params.keys() - {"format", *intended.validated_data}:
            raise ValidationError({key[:60]: ["Unknown or blank, so nothing was cancelled."]})
        result = self.get_object()
        running = {"name": result.entry.name, "task_id": result.task_id}
        if not intended.validated_data.items() <= running.items():
            detail = f"The running task is {result}, so nothing was cancelled."
            return Response({"detail": detail}, status.HTTP_409_CONFLICT)
        if not cancel(result, request.user, timezone.now()):
            raise NotFound(f"The task {result} has just ended.")
        events.record(request.user, f"cancelled the task {result.task_id} of {result.entry.name}")
        return Response(status=status.HTTP_204_NO_CONTENT)
