"""Which run and which code an export came from, written into its files."""

import json
import re
import zlib
from dataclasses import asdict, dataclass

import onnx

from spacectl.assessment.exports import PARAMETER_FILE
from spacectl.config.resolve import from_plain, run_id
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import UNKNOWN, Fingerprint


@dataclass(frozen=True)
class Origin:
    run_id: str
    fingerprint: str
    # How the files, gains or weights differ from those that the run was tested with.
    changes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.run_id + "-edited" * bool(self.changes)

    def to_plain(self) -> dict[str, object]:
        return asdict(self) | {"run_id": self.name, "changes": list(self.changes)}

    def stamped(self, name: str, data: bytes) -> bytes:
        """policy.bin has no room for it. export.json holds that file's checksum."""
        text = f"From {self.name}, {self.fingerprint}"
        text = re.sub(r"[^\w ,()/.-]", "_", text, flags=re.ASCII)  # a name must not end a comment
        if "/" in name:  # a user's own, which is copied as it is
            return data
        if name.endswith((".c", ".h")):
            return f"/* {text} */\n".encode() + data
        if name == PARAMETER_FILE:  # before its checksum, in whole words
            body = data[:-4] + text.encode() + b" " * (-len(text) % 4)
            return body + zlib.crc32(body).to_bytes(4, "little")
        if name.endswith(".py"):
            return f"# {text}\n".encode() + data
        if name.endswith(".json"):
            return json.dumps(json.loads(data) | self.to_plain()).encode()
        if name.endswith(".onnx"):
            model = onnx.load_from_string(data)
            for key, value in self.to_plain().items():
                model.metadata_props.add(key=key, value=json.dumps(value))
            return bytes(model.SerializeToString())
        return data


def origin_of(policy: Policy, config: RunConfig | None) -> Origin:
    try:
        config = config or from_plain(policy.config)
    except (UserError, KeyError):  # a policy that was put together by hand
        return Origin(UNKNOWN, f"{UNKNOWN}/weights-{policy.digest()}/{UNKNOWN}")
    return Origin(run_id(config), str(Fingerprint.of(config, policy.digest())))
