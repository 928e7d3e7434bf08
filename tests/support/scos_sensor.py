"""A stand-in for scos-sensor, as it was seen to behave. A test plays the part of its scheduler."""

import hashlib
import io
import json
import re
import tarfile
import time
from datetime import UTC, datetime, timedelta

import httpx

from bandwatch.documents.quantities import format_time
from tests.support.links import Answering

START = datetime(2030, 1, 1, tzinfo=UTC)
PLACEHOLDER = "2019-05-16T23:00:00.000Z"
_ENTRY_FIELDS = {"name": None, "action": None, "priority": 10, "start": format_time(START)}
_ENTRY_FIELDS |= {"stop": None, "interval": None, "callback_url": None}


class ScosSensor(Answering):
    """It ignores ranges, `dialect`, `metadata`, filters by id, and fields that it does not know."""

    def __init__(self):
        super().__init__()
        self.entries, self.results = {}, {}
        self.scheduler, self.failures_in_a_row = "idle", 0
        # It builds a whole archive before the first byte.
        self.building_s = 0
        self.results_listed = 0

    def add(self, name, **fields):
        known = {key: fields.get(key, default) for key, default in _ENTRY_FIELDS.items()}
        own = {"name": name, "action": known["action"] or "fft", "created": format_time(START)}
        self.entries[name] = known | own | {"is_active": True, "next_task_id": 1}
        self.results[name] = {}
        return self.entries[name]

    def queue(self, name, is_last=False):
        """The entry moves on at once. There is no result yet."""
        entry = self.entries[name]
        entry["is_active"] = bool(entry["interval"]) and not is_last
        entry["next_task_id"] += 1
        return entry["next_task_id"] - 1

    def begin(self, name, task_id):
        result = {"task_id": task_id, "status": "in-progress", "detail": "", "data": []}
        times = {"started": PLACEHOLDER, "finished": PLACEHOLDER, "duration": "00:00:00"}
        self.results[name][task_id] = result | times
        return self.results[name][task_id]

    def record(self, result, data=bytes(8), header=None, captures=None):
        """It is listed from now on, although the task has not finished."""
        now = format_time(datetime.now(UTC), "microseconds")
        metadata = {
            "global": {"core:version": "1.0.0", "core:datatype": "cf32_le"} | (header or {}),
            "captures": captures or [{"core:sample_start": 0, "core:datetime": now}],
            "annotations": [],
        }
        number = len(result["data"]) + 1
        result["data"].append({"recording_id": number, "metadata": metadata, "bytes": data})

    def finish(self, result, status="success", at_s=None):
        moment = datetime.now(UTC) if at_s is None else START + timedelta(seconds=at_s)
        result.update(status=status, started=format_time(moment), finished=format_time(moment))
        self.failures_in_a_row = self.failures_in_a_row + 1 if status == "failure" else 0
        if self.failures_in_a_row == 2:
            self.scheduler = "dead"

    def run(self, name, status="success", at_s=None, **recording):
        result = self.begin(name, self.queue(name))
        if status == "success":
            self.record(result, **recording)
        self.finish(result, status, at_s)

    def answer(self, request):
        routes = {
            "GET status": self._status,
            "GET capabilities/": lambda _: {"actions": [{"name": "fft", "summary": ""}]},
            "GET schedule/": lambda request: _page(request, list(self.entries.values())),
            "OPTIONS schedule/": lambda _: {"actions": {"POST": _ENTRY_FIELDS}},
            "POST schedule/": self._create,
            r"GET schedule/([\w-]+)/": lambda _, name: self.entries[name],
            "GET tasks/": lambda _: {"upcoming": self.url, "completed": self.url},
            r"GET tasks/completed/([\w-]+)/": self._list,
            r"GET tasks/completed/([\w-]+)/(\d+)/": lambda _, n, i: _shown(self.results[n][int(i)]),
            r"DELETE tasks/completed/([\w-]+)/(\d+)/": self._delete,
            r"GET tasks/completed/([\w-]+)/(\d+)/archive": self._archive,
        }
        asked = f"{request.method} {request.url.path.removeprefix('/api/v1/')}"
        for pattern, view in routes.items():
            if match := re.fullmatch(pattern, asked):
                try:
                    reply = view(request, *match.groups())
                except KeyError:
                    return httpx.Response(404, json={"detail": "Not found."})
                return httpx.Response(200, json=reply) if isinstance(reply, dict) else reply
        return httpx.Response(404, html="<h1>Not Found</h1>")

    def _status(self, request):
        now = format_time(datetime.now(UTC))
        return {"scheduler": self.scheduler, "healthy": True, "system_time": now, "disk_usage": 9}

    def _create(self, request):
        fields = json.loads(request.content)
        if fields["name"] in self.entries:
            return httpx.Response(400, json={"name": ["This one exists."]})
        if fields.get("validate_only"):
            return httpx.Response(204)
        return httpx.Response(201, json=self.add(**fields))

    def _list(self, request, name):
        query = request.url.params
        ordered = sorted(self.results[name].items(), reverse=query.get("ordering") == "-task_id")
        rows = [_shown(each) for _, each in ordered if query.get("search", "") in each["status"]]
        if not rows:
            raise KeyError(name)
        page = _page(request, rows)
        self.results_listed += len(page["results"])
        return page

    def _delete(self, request, name, task_id):
        """Even if it is in progress."""
        del self.results[name][int(task_id)]
        return httpx.Response(204)

    def _archive(self, request, name, task_id):
        recordings, built = self.results[name][int(task_id)]["data"], io.BytesIO()
        with tarfile.open(fileobj=built, mode="w") as tar:
            for each in recordings:
                stem = f"{name}_{task_id}" + f"-{each['recording_id']}" * (len(recordings) > 1)
                sha512 = {"core:sha512": hashlib.sha512(each["bytes"]).hexdigest()}
                metadata = each["metadata"] | {"global": each["metadata"]["global"] | sha512}
                for kind, content in (
                    ("data", each["bytes"]),
                    ("meta", json.dumps(metadata).encode()),
                ):
                    member = tarfile.TarInfo(f"{stem}/{stem}.sigmf-{kind}")
                    member.size = len(content)
                    tar.addfile(member, io.BytesIO(content))
        time.sleep(self.building_s)
        return httpx.Response(200, content=built.getvalue())


def _shown(result):
    data = [{key: each[key] for key in ("recording_id", "metadata")} for each in result["data"]]
    return result | {"data": data}


def _page(request, rows):
    first = int(request.url.params.get("offset", 0))
    stop = first + int(request.url.params.get("limit", 10))
    following = str(request.url.copy_set_param("offset", stop)) if stop < len(rows) else None
    return {"count": len(rows), "next": following, "results": rows[first:stop]}
