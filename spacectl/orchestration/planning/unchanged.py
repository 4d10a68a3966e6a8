"""Whether the files that a run reads still are those that it was planned with."""

from spacectl.errors import UserError
from spacectl.fingerprint.inputs import changes, inputs_of
from spacectl.store.run_folder import RunFolder


def check_unchanged(folder: RunFolder) -> None:
    """Raises UserError if going on would put other code or data under this run's id."""
    planned = folder.fingerprint()
    # A file that has appeared since, beside a copy or as the run's own output, changes nothing.
    if changed := changes(planned.inputs, inputs_of(folder.config()), complete=False):
        file = changed[0].removeprefix("the law in ").rpartition(" of ")[0]
        raise UserError(
            f"{file} has changed since this run was planned. Put it back and resume, or train the "
            "new version with another command."
        )
