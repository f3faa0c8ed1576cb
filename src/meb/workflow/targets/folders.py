"""Where a config writes."""

from dataclasses import dataclass
from typing import Any

from meb.workflow.records import Record
from meb.workflow.tasks import Product


@dataclass(frozen=True)
class Folders:
    """The two folders of the config with this name."""

    name: str

    @property
    def results(self) -> str:
        """For numbers."""
        return f"results/{self.name}"

    @property
    def figures(self) -> str:
        """For pictures."""
        return f"figures/{self.name}"

    def figure(self, stem: str, category: str, spec: Record, needs: Any) -> Product:
        """Return the task that draws a figure with `meb.workflow.figures.draw_<stem>`."""
        files = {suffix: f"{self.figures}/{stem}.{suffix}" for suffix in ("png", "pdf")}
        module = f"meb.workflow.figures.draw_{stem}"
        return Product(
            f"draw_{stem}",
            module,
            self.results,
            spec,
            needs,
            files=files,
            caption=stem,
            category=category,
        )

    def table(self, stem: str, category: str, spec: Record, needs: Any, **names: str) -> Product:
        """Return the task that writes the files `names` with `meb.workflow.tables.write_<stem>`."""
        return Product(
            f"write_{stem}",
            f"meb.workflow.tables.write_{stem}",
            self.results,
            spec,
            needs,
            files={role: f"{self.results}/{name}" for role, name in names.items()},
            caption=f"{stem}_table",
            category=category,
            reported=tuple(names),
        )
