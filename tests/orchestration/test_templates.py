"""The files in launchers/ that cannot be run without Docker, Kubernetes or a cloud."""

import importlib.util
import json
import re
import shlex
import tomllib
from importlib.metadata import version
from pathlib import Path

import jsonschema
import kubernetes_validate
import yaml

from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points

ROOT = Path(__file__).parents[2]


def load(name):
    return yaml.safe_load((ROOT / "launchers" / name).read_text())


def test_the_cluster_file_fits_rays_schema():
    ray = Path(importlib.util.find_spec("ray").origin).parent
    cluster = load("ray-cluster.yaml")
    jsonschema.validate(cluster, json.loads((ray / "autoscaler" / "ray-schema.json").read_text()))
    assert cluster["head_node_type"] in cluster["available_node_types"]
    # Ray's default machine image is no longer maintained.
    assert all(
        "ImageId" in node["node_config"] for node in cluster["available_node_types"].values()
    )


def test_the_rayjobs_pods_are_valid_and_its_command_composes():
    job = load("rayjob.yaml")["spec"]
    cluster = job["rayClusterSpec"]
    assert cluster["rayVersion"] == version("ray")
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", **group["template"]}
        kubernetes_validate.validate(pod, "1.33", strict=True)

    program, command, *overrides, flag = shlex.split(job["entrypoint"])
    composer = Composer()
    config = composer.compose(sweep_points(composer, overrides)[-1])
    assert (program, command, config.launcher.name) == ("spacectl", "train", "ray")
    assert flag == "--keep-stopped"  # or a retry would undo `spacectl stop`


def test_the_dockerfile_copies_all_that_the_wheel_needs():
    text = (ROOT / "launchers" / "Dockerfile").read_text().replace("\\\n", " ")
    lines = [line.split() for line in text.splitlines() if re.match(r"[^#]", line)]
    assert lines[0][0] == "FROM"
    assert {line[0] for line in lines} <= {"FROM", "RUN", "WORKDIR", "COPY", "USER", "ENV", "CMD"}
    copied = {source for line in lines if line[0] == "COPY" for source in line[1:-1]}
    assert all((ROOT / source).exists() for source in copied)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    for needed in (*wheel["packages"], *wheel["force-include"], project["project"]["readme"]):
        assert any(Path(needed).is_relative_to(source) for source in copied), needed
