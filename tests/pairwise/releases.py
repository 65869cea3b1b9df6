"""The released commits are unpacked from the repository's history so that their commands can be run."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from preyscope.engine.experiment import dumps

from benchmarks.release import unpack

from .design import FEATURES, smallest_case
from .models import FUNCTIONS

# A commit joins this list when it is released.
RELEASES = {"0.1.0": "37962f0", "0.2.0": "a7d38c2"}


@dataclass(frozen=True)
class Release:
    version: str
    folder: Path

    @classmethod
    def unpack(cls, version, folder):
        """Return the release as a package in `folder`, where it shadows the installed one but shares its libraries."""
        unpack(RELEASES[version], folder)
        metadata = folder / f"preyscope-{version}.dist-info" / "METADATA"
        metadata.parent.mkdir()
        metadata.write_text(f"Metadata-Version: 2.1\nName: preyscope\nVersion: {version}\n")
        return cls(version, folder)

    def statuses(self, commands):
        """Run the commands in this release, and return their exit statuses."""
        own = {name: str(self.folder / name) for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME")}
        script = [sys.executable, "-P", str(Path(__file__).with_name("in_release.py"))]
        environment = os.environ | own | {"PYTHONPATH": str(self.folder)}
        done = subprocess.run(script, input=json.dumps(commands), env=environment, text=True, stdout=subprocess.PIPE)
        return json.loads(done.stdout)

    def features(self):
        """Return the features that this release has, which are found by asking it to run each one."""
        # The models are tried first, so that no other feature is tried on a model that the release lacks.
        models = self._accepted([each for each in FEATURES if each[0] == "model"], FEATURES)
        others = [each for each in FEATURES if each[0] != "model"]
        return (*models, *self._accepted(others, [*models, *others]))

    def _accepted(self, wanted, features):
        """Return those of the wanted features that run. Each goes with the first of `features` that suit it."""
        cases = {each: case for each in wanted if (case := smallest_case([each], features))}
        folders = (self.folder / f"trial-{FEATURES.index(each)}" for each in cases)
        statuses = self.statuses(list(map(run_command, cases.values(), folders)))
        return [each for each, status in zip(cases, statuses) if not status]


def run_command(case, folder):
    """Write the case's experiment into a new folder, and return the words that save its run and its table there."""
    folder.mkdir()
    (folder / "experiment.toml").write_text(dumps(case.experiment()))
    function = [f"--model={FUNCTIONS}:{case.example.model}"] if case.example.is_function else []
    outputs = [f"--out={folder}/run", f"--csv={folder}/table.csv", f"--npz={folder}/arrays.npz"]
    return ["run", str(folder / "experiment.toml"), *function, *outputs]
