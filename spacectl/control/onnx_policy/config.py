from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import ControllerConfig, FilePath, RunConfig, one_of
from spacectl.errors import UserError
from spacectl.readers.user_files import content_digest


@choice("controller", "onnx")
@dataclass(kw_only=True)
class OnnxConfig(ControllerConfig):
    file: FilePath | None
    output: Annotated[str, one_of("auto", "action", "squashed", "physical")]
    command_history: Annotated[int, Field(ge=0, le=100)] = 0
    # Of the file, so that a changed model makes another run.
    digest: str | None = None

    implementation = "spacectl.control.onnx_policy.controller:OnnxController"
    learns = False

    def check(self, run: RunConfig) -> None:
        if self.file is None:
            raise UserError("controller=onnx needs controller.file=FILE.onnx.")
        self.digest = content_digest(self.file, self.digest)
