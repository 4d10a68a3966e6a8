"""A stand-in for W&B's server on loopback, with as much of its API as the real client uses."""

import gzip
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

ENTITY = {"id": "1", "name": "lab"}


@dataclass
class StoredRun:
    name: str = ""
    group: str = ""
    config: str = "{}"
    summary: dict = field(default_factory=dict)
    history: list = field(default_factory=list)


class WandbServer(ThreadingHTTPServer):
    """`outage` is None, "503" or "silence". Ids in `deleted` get 409, and in `refused` 400."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.closing = threading.Event()
        self.reset()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def reset(self):
        self.runs, self.deleted, self.refused, self.outage = {}, set(), set(), None

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients that give up close their connection."""

    def named(self, name):
        return [run for run in self.runs.values() if run.name == name]

    def graphql(self, query, given):
        operation = re.search(r"(?:query|mutation) (\w+)", query)[1]
        if operation == "UpsertBucket":
            return self._upsert(given)
        if operation == "RunResumeStatus":
            project = {"id": "1", "name": given["project"], "entity": ENTITY}
            return 200, {"data": {"model": project | {"bucket": self._resumed(given["name"])}}}
        if operation == "CreateRunFiles":
            files = [{"name": name, "uploadUrl": f"{self.url}/upload"} for name in given["files"]]
            reply = {"runID": given["run"], "uploadHeaders": [], "files": files}
            return 200, {"data": {"createRunFiles": reply}}
        if operation == "CreateArtifact":  # a table is one; "committed" spares its upload
            artifact = {"id": "1", "state": "COMMITTED", "artifactSequence": {}}
            return 200, {"data": {"createArtifact": {"artifact": artifact}}}
        viewer = {"id": "1", "entity": "lab", "username": "me", "teams": {"edges": []}}
        return 200, {"data": {"viewer": viewer, "serverInfo": {"features": []}, "project": None}}

    def stream(self, run_id, files):
        run = self.runs[run_id]
        if chunk := files.get("wandb-history.jsonl"):
            run.history[chunk["offset"] :] = map(json.loads, chunk["content"])
        if chunk := files.get("wandb-summary.json"):
            run.summary = json.loads(chunk["content"][-1])

    def _upsert(self, given):
        run_id = given.get("name") or given["id"]
        if run_id in self.deleted:
            message = f"run {run_id} was previously created and deleted; try a new run name"
            return 409, {"errors": [{"message": message}]}
        if run_id in self.refused:
            return 400, {"errors": [{"message": "invalid run"}]}
        run = self.runs.setdefault(run_id, StoredRun())
        run.name = given.get("displayName") or run.name
        run.group = given.get("groupName") or run.group
        run.config = given.get("config") or run.config
        bucket = {
            "id": run_id,
            "name": run_id,
            "displayName": run.name,
            "config": run.config,
            "project": {"id": "1", "name": given.get("project") or "spacectl", "entity": ENTITY},
            "historyLineCount": len(run.history),
        }
        return 200, {"data": {"upsertBucket": {"bucket": bucket, "inserted": True}}}

    def _resumed(self, run_id):
        run = self.runs.get(run_id)
        return run and {
            "id": run_id,
            "name": run_id,
            "displayName": run.name,
            "summaryMetrics": json.dumps(run.summary),
            "logLineCount": 0,
            "eventsLineCount": 0,
            "historyLineCount": len(run.history),
            "historyTail": json.dumps([json.dumps(row) for row in run.history[-1:]]),
            "eventsTail": "[]",
            "config": run.config,
            "tags": [],
            "wandbConfig": '{"t": 1}',
        }


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "gzip":
            body = gzip.decompress(body)
        status, reply = 200, {}
        if server.outage == "silence":
            server.closing.wait()
            return
        if server.outage:
            status = int(server.outage)
        elif self.path == "/graphql":
            request = json.loads(body)
            status, reply = server.graphql(request["query"], request.get("variables"))
        elif self.path.endswith("/file_stream"):
            server.stream(self.path.split("/")[-2], json.loads(body).get("files") or {})
        data = json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_PUT = do_POST

    def log_message(self, *arguments):
        pass
