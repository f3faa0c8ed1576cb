"""All the tasks that a config asks for."""

from meb.errors import InputError
from meb.workflow.config import Config
from meb.workflow.resources import refuse_if_too_large
from meb.workflow.targets import measurements, reproduction, scoreboard, study
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Task


class Plan:
    """The products of each target, and behind them the tasks."""

    def __init__(self, config: Config) -> None:
        own = [name for name in ("study", "measurements") if config[name]]
        self.config, self.default_targets = config, config["targets"] or own or ["paper"]
        if own and config["name"] == "paper":
            raise InputError(f"name is missing. Give the {own[0]} a name, for its own folders.")
        folders = Folders(config["name"])
        self.results, self.figures = folders.results, folders.figures
        planners = {
            "paper": reproduction,
            "study": study,
            "measurements": measurements,
            "scoreboard": scoreboard,
        }
        self.targets = {}
        for name in dict.fromkeys([*self.default_targets, "scoreboard"]):
            if name in ("study", "measurements") and name not in own:
                raise InputError(f"targets has {name}, but the config has no section {name}.")
            self.targets[name] = planners[name].products(config, folders)
        self.products = [product for products in self.targets.values() for product in products]
        self._tasks = {(task.kind, task.key): task for task in self.tasks(*self.targets)}

    def tasks(self, *targets: str) -> list[Task]:
        """Return each task of these targets once."""
        found = (
            t
            for name in targets
            for product in self.targets[name]
            for t in product.with_ancestors()
        )
        return list({(task.kind, task.key): task for task in found}.values())

    def files(self, *targets: str) -> list[str]:
        """Return the outputs to ask for.

        Records are among them, so that a fresh clone recomputes the figures that came with it.
        Trajectories are not, so that they can be deleted.
        """
        outputs = (
            item
            for task in self.tasks(*targets)
            if not task.arrays
            for item in task.outputs.values()
        )
        return list(outputs)

    def find(self, kind: str, key: str) -> Task:
        """Return the task with this key."""
        return self._tasks[kind, key]

    def refuse_if_too_large(self) -> None:
        """Raise `InputError` unless the default targets fit the memory and the disk."""
        refuse_if_too_large(self.tasks(*self.default_targets), **self.config["limits"])
