"""Where the reports of a run go, and the rule that a failed run leaves no old pass there."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from impl.releases.output import Kind, check_destination, check_distinct, input_at, write_atomically
from privlearn.reports.kinds import PASS
from spec.errors import InputError


class Destinations:
    """The files that the options `given` name, for those options that have a kind."""

    def __init__(
        self, given: Mapping[str, Any], kinds: Mapping[str, Kind], inputs: Iterable[object]
    ) -> None:
        self._paths = {option: given[option] for option in kinds if given.get(option) is not None}
        self._kinds = kinds
        self._force = bool(given.get("force"))
        self._inputs = list(inputs) if self._paths else []
        self._modes: dict[str, int] = {}

    def withdraw_passes(self) -> None:
        """Delete each passing report that the run would replace.

        This comes before the work, since a run that is killed cannot clear up. Any other file, such
        as a report of a violation, stays until its successor is whole.
        """
        stuck = []
        for option, path in self._paths.items():
            is_ours = self._force or self._kinds[option].is_at(path)
            if is_ours and PASS.is_at(path) and not input_at(path, self._inputs):
                file = Path(os.path.realpath(path))
                self._modes[option] = file.stat().st_mode
                try:
                    file.unlink()
                except OSError as error:
                    stuck.append(
                        f"{path} is an earlier pass, and cannot be removed: {error.strerror}."
                    )
        if stuck:
            raise InputError(" ".join([*stuck, "Choose a file in a folder that is writable."]))

    def prepare(self) -> None:
        """Withdraw old passes, and try each destination. A command does this first."""
        self.withdraw_passes()
        check_distinct(self._paths.values())
        for option, path in self._paths.items():
            check_destination(
                path, force=self._force, inputs=self._inputs, kind=self._kinds[option]
            )

    def write(self, option: str, render: Callable[[], str]) -> None:
        """Write one report, if it was asked for."""
        if option in self._paths:
            path, kind, mode = self._paths[option], self._kinds[option], self._modes.get(option)
            write_atomically(path, render(), force=self._force, kind=kind, mode=mode)

    def write_json(self, result: Any) -> None:
        """Write the report of `--json`, if it was asked for."""
        self.write("json_file", lambda: json.dumps(result.to_json(), indent=1) + "\n")
