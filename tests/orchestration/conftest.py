import logging
import os
import secrets
from unittest import mock

import pytest

from tests.orchestration.support import Gate, kill, marked, outcomes, train_puck


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """What seeds 0 and 1 of the puck come to when nothing goes wrong."""
    with mock.patch.dict(os.environ):
        os.environ.pop("PUCK_GATE", None)
        return outcomes(train_puck(tmp_path_factory.mktemp("whole"), "seed=0,1"))


@pytest.fixture(scope="module")
def module_gate(tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("gate"))
    with mock.patch.dict(os.environ, PUCK_GATE=str(gate.folder)):
        yield gate
    kill(marked(gate))


@pytest.fixture
def gate(module_gate):
    for file in module_gate.folder.iterdir():
        file.unlink()
    return module_gate


@pytest.fixture(scope="module")
def s3_server(tmp_path_factory):
    """moto's server on loopback, and an environment that leads every S3 client to it alone."""
    import boto3
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    folder = tmp_path_factory.mktemp("aws")
    others = {k: v for k, v in os.environ.items() if not k.startswith("AWS_")}
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": secrets.token_hex(16),
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
        "XDG_CACHE_HOME": str(folder),
    }
    with mock.patch.dict(os.environ, others | settings, clear=True):
        yield boto3.Session().client("s3")
    server.stop()


@pytest.fixture
def s3_output(s3_server):
    bucket = f"lab-{secrets.token_hex(4)}"
    s3_server.create_bucket(Bucket=bucket)
    return f"s3://{bucket}/studies/puck"
