"""`launcher=slurm`: one batch job, which starts Ray over its allocation."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from string import Template

from spacectl.errors import UserError
from spacectl.orchestration.config import SlurmConfig
from spacectl.orchestration.jobs.launchers.launcher import JobState, Launcher
from spacectl.resources import packaged

TIMEOUT_S = 20.0
# How the names of the states start in which a job runs, or still may.
_ACTIVE = ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "SUSPENDED", "REQUEUE", "RES")


class SlurmLauncher(Launcher):
    ray_source = "slurm"
    settings: SlurmConfig

    def script(self) -> str:
        settings = self.settings
        options = {
            "job-name": "spacectl-" + re.sub(r"[^\w.-]+", "_", self.output.path.name),
            "nodes": settings.nodes,
            "cpus-per-task": settings.cpus_per_node,
            "gpus-per-node": settings.gpus_per_node or None,
            "mem-per-cpu": settings.memory_per_cpu_mb,
            "time": settings.time_limit_min,
            "signal": f"B:USR1@{settings.warning_s}",
            "partition": settings.partition,
            "account": settings.account,
        }
        lines = [f"--{key}={value}" for key, value in options.items() if value is not None]
        lines += [re.sub(r"=(.*)", r'="\1"', option) for option in settings.options]
        return Template((packaged("launchers") / "slurm.sbatch").read_text()).substitute(
            options="\n".join(f"#SBATCH {line}" for line in lines),
            setup="\n".join(settings.setup),
            command=shlex.join(self.job_command(settings.python or sys.executable)),
        )

    def check(self) -> None:
        _slurm("sbatch", "--test-only", script=self.script())

    def submit(self) -> str:
        # Slurm's own log goes to the job's working folder, which must outlast this command.
        folder = Path.cwd() if self.output.bucket else self.output.log.parent
        folder.mkdir(exist_ok=True)
        reply = _slurm("sbatch", "--parsable", f"--chdir={folder}", script=self.script())
        return reply.splitlines()[-1].split(";")[0]

    def state(self, job: str) -> JobState:
        try:
            reply = _slurm("squeue", "--noheader", "--states=all", "--format=%T %r", f"-j{job}")
        except UserError as error:
            if "Invalid job id" not in str(error):
                raise
            reply = ""
        state, _, reason = reply.partition(" ")
        text = state.lower() + ("" if reason in ("", "None") else f" ({reason})")
        if state == "FAILED":
            text += f"; see slurm-{job}.log"
        return JobState(state.startswith(_ACTIVE), text or "ended")

    def cancel(self, job: str) -> None:
        _slurm("scancel", job)

    def will_run_again(self) -> bool:
        job = os.environ["SLURM_JOB_ID"]
        state = self.state(job)
        if not state.text.startswith("running"):
            # Slurm has decided: it requeues a pre-empted job itself, and a cancelled one must not.
            return state.active
        if int(os.environ.get("SLURM_RESTART_COUNT", 0)) >= self.settings.max_requeues:
            return False
        _slurm("scontrol", "requeue", job)
        return True


def _slurm(*command: str, script: str = "") -> str:
    if not shutil.which(command[0]):
        raise UserError(
            f"{command[0]} was not found. Run this on a login node of the Slurm cluster, after "
            "any `module load slurm`, or use launcher=local."
        )
    try:
        done = subprocess.run(
            command, input=script, capture_output=True, text=True, timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        raise UserError(
            f"Slurm did not answer {command[0]} in {TIMEOUT_S:.0f} s. Check it with `sinfo`."
        ) from None
    if done.returncode:
        raise UserError(
            f"{command[0]} failed: {done.stderr.strip()}\n"
            "Compare the launcher's settings (--dry-run shows them) with `sinfo --long`."
        )
    return done.stdout.strip()
