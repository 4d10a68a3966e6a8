"""Write a plan into its output, before any run starts. Finished runs are left untouched."""

from collections.abc import Sequence
from typing import Any

from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.config.resolve import from_plain, to_plain
from spacectl.config.schema import LauncherConfig, RunConfig
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.orchestration.config import check_tracker
from spacectl.orchestration.planning.carry import Carrier
from spacectl.orchestration.planning.earlier import check_against_earlier
from spacectl.orchestration.planning.plan import Plan
from spacectl.orchestration.planning.space import as_overrides
from spacectl.store.output import CARRIED, Output, search_file
from spacectl.store.run_folder import RECORD, RunFolder, Status, relocated
from spacectl.support.files import read_json, write_json
from spacectl.version import VERSION

_MAY_CHANGE = ("launcher", "tracker")


def record_plan(output: Output, plan: Plan, command: list[str], carry: bool = False) -> None:
    """`carry` copies the user's files in, so that later edits do not reach the runs."""
    check_against_earlier(plan, output)
    carrier = Carrier(output, plan.config_dirs, command)

    def carried(config: RunConfig) -> dict[str, str]:
        return carrier.carry(to_plain(config)) if carry else {}

    runs, searches = dict(plan.runs), {}
    for name, search in plan.searches.items():
        file = output.path / search_file(name)
        tried = read_json(file)["runs"] if file.exists() else {}
        for run, values in tried.items():
            if RunFolder(output.path / run).record_if_readable().get("status") != "pruned":
                runs[run] = Composer().recompose(search.template, as_overrides(values))
        searches[search_file(name)] = {
            "name": name,
            "template": to_plain(search.template),
            "fingerprint": Fingerprint.of(search.template).to_plain(),
            "carried": carried(search.template),
            "space": search.space,
            "trials": search.settings.trials,
            "runs": tried,
        }
    work = {name: carried(c) for name, c in runs.items() if output.needs_work(name, c)}
    for name, copies in work.items():
        RunFolder(output.path / name).prepare(runs[name], command, copies)
    _publish(output, list(work))
    for name, saved in searches.items():
        output.write(name, saved)
    output.write_plan(
        version=VERSION,
        command=command,
        config_dirs=plan.config_dirs,
        runs=list(plan.runs),
        searches=list(plan.searches),
    )


class Resumption:
    """What is left of a recorded plan. It is not composed again, so edited YAML changes nothing."""

    def __init__(self, output: Output, overrides: Sequence[str], config_dirs: Sequence[str]):
        for text in overrides:
            if parse(text).key_or_group.partition(".")[0] not in _MAY_CHANGE:
                raise UserError(
                    f"{parse(text).key_or_group} cannot change on resuming; only the launcher and "
                    "the tracker can. Give the whole command to `spacectl train` or `submit`."
                )
        self.output, self._overrides = output, overrides
        self._composer = Composer(config_dirs)
        output.fetch(CARRIED)

    def launcher(self) -> LauncherConfig:
        for run in self.output.unfinished():
            return self._changed(*_stored(run))[0].launcher
        search = self.output.searches()[0]
        return self._changed(search["template"], search["carried"])[0].launcher

    def record(self, carry: bool) -> None:
        output, plan = self.output, self.output.plan()
        carrier = Carrier(output, plan["config_dirs"], plan["command"])
        unfinished = output.unfinished()
        for run in unfinished:
            plain, carried = _stored(run)
            config, plain = self._changed(plain, carried)
            if not run.record_if_readable():
                run.prepare(config, plan["command"])
            write_json(run.path / "config.json", plain)
            carried = carrier.carry(plain, carried) if carry else carried
            run.update(status=Status.PLANNED, error=None, warnings=[], carried=carried)
            run.note_commit()
        _publish(output, [run.run_id for run in unfinished])
        for search in output.searches():
            _, plain = self._changed(search["template"], search["carried"])
            carried = carrier.carry(plain, search["carried"]) if carry else search["carried"]
            output.write(
                search_file(search["name"]), search | {"template": plain, "carried": carried}
            )
        output.write_plan(**plan | {"version": VERSION})

    def _changed(self, plain: Any, carried: dict[str, str]) -> tuple[RunConfig, dict[str, Any]]:
        """The config as it will run, and as it is stored."""
        config = from_plain(relocated(plain, carried, self.output.path))
        config = self._composer.recompose(config, self._overrides)
        check_tracker(config)
        return config, plain | {key: to_plain(config)[key] for key in _MAY_CHANGE}


def _stored(run: RunFolder) -> tuple[dict[str, Any], dict[str, str]]:
    return read_json(run.path / "config.json"), run.record_if_readable().get("carried", {})


def _publish(output: Output, runs: list[str]) -> None:
    output.publish(*(f"{run}/{name}" for run in runs for name in ("config.json", RECORD)))
