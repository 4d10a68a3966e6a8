"""`launcher=slurm`: one batch job, which starts Ray over its allocation."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from string import Template

from spacectl.errors import UserError, warn
from spacectl.orchestration.config import SlurmConfig
from spacectl.orchestration.jobs.launchers.launcher import JobState, Launcher
from spacectl.support.resources import packaged

TIMEOUT_S = 20.0
RETRY_PAUSE_S = 5.0
# In every other state, those that a later Slurm adds included, a job runs or still may.
_ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
)
_NO_ANSWER = re.compile(
    r"timed out|Unable to contact|Zero Bytes|Connection refused|temporarily unavailable|standby"
)
# Variables that Slurm's commands do not get from us.
_WITHHELD = re.compile(
    # A user's defaults, which would hide our job or make it something other than one batch job.
    r"(SQUEUE|SCANCEL|SCONTROL)_|SBATCH_(ARRAY_INX|WAIT)$"
    # The allocation of a job from which this one is submitted, which would pass for the new one's.
    r"|SRUN_|SLURM_(ARRAY|CPU|DISTRIBUTION|GPU|JOB|MEM_|N?NODE|NPROCS|N?TASK|RESTART|STEP|TRES)"
)


class NoAnswer(UserError):
    """Slurm's controller is busy or down. Its jobs go on."""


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
        self._sbatch("--test-only")

    def submit(self) -> str:
        # Slurm's own log goes to the job's working folder, which must outlast this command.
        folder = Path.cwd() if self.output.bucket else self.output.log.parent
        folder.mkdir(exist_ok=True)
        # JOB, or JOB;CLUSTER where the job went to a cluster by name.
        return self._sbatch("--parsable", f"--chdir={folder}").splitlines()[-1]

    def _sbatch(self, *flags: str) -> str:
        """SBATCH_* variables beat a script's options, so these go on the command line as well."""
        script = self.script()
        lines = re.findall(r"^#SBATCH (.*)", script, re.MULTILINE)
        options = [word for line in lines for word in shlex.split(line, comments=True)]
        return _slurm("sbatch", *options, *flags, script=script)

    def state(self, job: str) -> JobState:
        try:
            state, reason = _state_and_reason(job)
        except NoAnswer:
            return JobState(True, "queued or running for all that is known; Slurm is silent", False)
        text = state.lower() + ("" if reason in ("", "None") else f" ({reason})")
        if state == "FAILED":
            text += f"; see slurm-{job.partition(';')[0]}.log"
        return JobState(bool(state) and state not in _ENDED, text or "ended")

    def cancel(self, job: str) -> None:
        _slurm("scancel", *_cluster_of(job), job.partition(";")[0])

    def will_run_again(self) -> bool:
        os.environ.pop("SLURM_CLUSTERS", None)  # this job is on this node's cluster
        deadline = time.monotonic() + self.settings.warning_s
        while True:
            try:
                return self._requeue(os.environ["SLURM_JOB_ID"])
            except NoAnswer as error:
                if time.monotonic() > deadline:
                    warn(f"{error} The job is not requeued: {self.output.command('resume')}")
                    return False
                time.sleep(RETRY_PAUSE_S)

    def _requeue(self, job: str) -> bool:
        state, _ = _state_and_reason(job)
        if state not in ("RUNNING", "SIGNALING"):
            # Slurm has decided: it requeues a pre-empted job itself, and a cancelled one must not.
            return bool(state) and state not in _ENDED
        if int(os.environ.get("SLURM_RESTART_COUNT", 0)) >= self.settings.max_requeues:
            return False
        _slurm("scontrol", "requeue", job)
        return True


def _cluster_of(job: str) -> list[str]:
    return [f"--clusters={name}" for name in job.split(";")[1:]]


def _state_and_reason(job: str) -> tuple[str, str]:
    """Both are empty once Slurm has forgotten the job."""
    query = ["--noheader", "--all", "--states=all", "--format=%T %r", f"-j{job.partition(';')[0]}"]
    try:
        reply = _slurm("squeue", *_cluster_of(job), *query)
    except UserError as error:
        if "Invalid job id" not in str(error):
            raise
        reply = ""
    rows = [line for line in reply.splitlines() if line and not line.startswith("CLUSTER:")]
    state, _, reason = (rows or [""])[0].partition(" ")
    return state, reason


def _slurm(*command: str, script: str = "") -> str:
    if not shutil.which(command[0]):
        raise UserError(
            f"{command[0]} was not found. Run this on a login node of the Slurm cluster, after "
            "any `module load slurm`, or use launcher=local."
        )
    kept = {name: value for name, value in os.environ.items() if not _WITHHELD.match(name)}
    try:
        done = subprocess.run(
            command, input=script, env=kept, capture_output=True, text=True, timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        raise NoAnswer(
            f"Slurm did not answer {command[0]} in {TIMEOUT_S:.0f} s. Check it with `sinfo`."
        ) from None
    if done.returncode and _NO_ANSWER.search(done.stderr):
        raise NoAnswer(f"Slurm did not answer: {done.stderr.strip()}. Check it with `sinfo`.")
    if done.returncode:
        raise UserError(
            f"{command[0]} failed: {done.stderr.strip()}\n"
            "Compare the launcher's settings (--dry-run shows them) with `sinfo --long`."
        )
    return done.stdout.strip()
