"""`launcher=ray`: the REST interface of Ray's Jobs API.

Ray's own client waits for ever on a silent host, and prefers RAY_ADDRESS to the address given.
"""

import json
import os
import secrets
import shlex
from http import HTTPStatus
from http.client import HTTPException
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from spacectl.errors import UserError
from spacectl.orchestration.jobs.launchers.launcher import JobState, Launcher
from spacectl.orchestration.redaction import redacted

TIMEOUT_S = 15.0
_SHOWN_LINES = 5


class RayLauncher(Launcher):
    ray_source = "cluster"

    def script(self) -> str:
        return shlex.join(self.job_command(self.settings.python))

    def check(self) -> None:
        found = self._request("/api/version")
        if not isinstance(found, dict) or "ray_version" not in found:
            raise self._unreachable("what answers there is not Ray")
        if found["ray_version"] != version("ray"):
            raise UserError(
                f"The cluster at {self.settings.address} runs Ray {found['ray_version']}, and "
                f"spacectl needs {version('ray')}. Start the cluster from an environment in "
                "which this spacectl is installed."
            )

    def submit(self) -> str:
        job = f"spacectl-{secrets.token_hex(6)}"
        # No runtime_env: Ray shows it to everyone who can list jobs, so credentials stay out.
        request = {"entrypoint": f"exec {self.script()}", "submission_id": job}
        if self._request("/api/jobs/", request, timeout_s=4 * TIMEOUT_S) is None:
            raise self._unreachable("it has no Jobs API")
        return job

    def state(self, job: str) -> JobState:
        found = self._request(f"/api/jobs/{job}")
        if found is None:
            return JobState(False, "unknown to the cluster")
        text = found["status"].lower()
        if text == "failed":
            text += ":\n" + "\n".join((found["message"] or "").splitlines()[-_SHOWN_LINES:])
        return JobState(found["status"] in ("PENDING", "RUNNING"), redacted(text))

    def cancel(self, job: str) -> None:
        self._request(f"/api/jobs/{job}/stop", {})

    def _request(self, path: str, body: Any = None, timeout_s: float | None = None) -> Any:
        """A POST if there is a body. None if there is no such thing."""
        address = self.settings.address.rstrip("/")
        data = None if body is None else json.dumps(body).encode()
        request = Request(address + path, data, {"Content-Type": "application/json"})
        if token := _token():
            request.add_unredirected_header("Authorization", f"Bearer {token}")
        try:
            with urlopen(request, timeout=timeout_s or TIMEOUT_S) as reply:
                return json.load(reply)
        except HTTPError as error:
            if error.code == HTTPStatus.NOT_FOUND:
                return None
            if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                raise UserError(
                    f"The Ray cluster at {address} {'refused your' if token else 'needs a'} token. "
                    "Set RAY_AUTH_TOKEN to what `ray get-auth-token` prints on its head node, or "
                    "RAY_AUTH_MODE=disabled if it uses none."
                ) from None
            detail = error.read(2000).decode(errors="replace").strip().splitlines()[-1:]
            raise self._unreachable(": ".join([str(error), *detail])) from None
        except OSError as error:
            raise self._unreachable(str(getattr(error, "reason", error))) from None
        except (ValueError, HTTPException):
            raise self._unreachable("what answers there is not Ray's dashboard") from None

    def _unreachable(self, reason: str) -> UserError:
        return UserError(
            f"Cannot reach a Ray cluster at {self.settings.address}: {redacted(reason)}. Check "
            "that it is running, that launcher.address is its dashboard (port 8265 by default), "
            "and that any tunnel or port-forward is open."
        )


def _token() -> str:
    """From where Ray itself looks, in Ray's order."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return ""
    if token := os.environ.get("RAY_AUTH_TOKEN", "").strip():
        return token
    named = os.environ.get("RAY_AUTH_TOKEN_PATH")
    file = Path(named or Path.home() / ".ray" / "auth_token")
    if named and not file.is_file():
        raise UserError(f"RAY_AUTH_TOKEN_PATH={named} is not a file. Correct it, or unset it.")
    return file.read_text().strip() if file.is_file() else ""
