"""`randomization=csv`: the cases come from a file."""

from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import FilePath, RandomizationConfig, RunConfig
from spacectl.errors import UserError, suggest
from spacectl.readers.user_files import content_digest


@choice("randomization", "csv")
@dataclass(kw_only=True)
class CaseFile(RandomizationConfig):
    """One context a row, or for a task whose episode is an ensemble, one start state a row."""

    file: FilePath | None
    digest: str | None

    def check(self, run: RunConfig) -> None:
        if self.file is None:
            raise UserError("randomization=csv needs a file. Add randomization.file=FILE.")
        other, known = run.evaluation.randomization, ("csv", "none", *run.task.ranges)
        if other not in (None, *known) and not is_ensemble(run):
            raise UserError(
                f"evaluation.randomization={other} has no ranges in task={run.task.name}. "
                + suggest(str(other), known)
            )
        self.digest = content_digest(self.file, self.digest)


def is_ensemble(run: RunConfig) -> bool:
    """Whether an episode is a whole ensemble, which draws its own start states."""
    return hasattr(run.task, "test_samples")


def context_file(run: RunConfig, split: str) -> CaseFile | None:
    """The file that holds the contexts of this split, if one does."""
    replaced = split == "test" and run.evaluation.randomization not in (None, "csv")
    if isinstance(run.randomization, CaseFile) and not replaced and not is_ensemble(run):
        return run.randomization
    return None
