"""The puck's side of `support.Gate`. Being a module of its own, it must travel with the task."""

import os
import time
import warnings
from pathlib import Path

_FIRST_CHECKPOINT = 64


def pass_gate(seed, calls):
    if "PUCK_GATE" not in os.environ:
        return
    gate = Path(os.environ["PUCK_GATE"])
    visit = gate / f"visit-{seed}-{os.getpid()}"
    if not visit.exists():
        node = os.environ.get("SLURMD_NODENAME") or os.environ.get("PUCK_NODE", "here")
        draft = gate / f"draft-{os.getpid()}"
        draft.write_text(f"{time.time()} {node} {calls} {os.getpid()}")
        draft.replace(visit)
        warnings.warn("the puck is at the gate", stacklevel=1)
    if calls >= _FIRST_CHECKPOINT and (gate / f"hold-{seed}").exists():
        time.sleep(0.25)
