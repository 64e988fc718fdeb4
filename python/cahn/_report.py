"""What the results that have a report share."""

import html
import pathlib
from abc import ABC, abstractmethod

from ._arguments import Path


class Reported(ABC):
    """A result that shows its report when it ends a notebook's cell."""

    @abstractmethod
    def report(self) -> str:
        """The page that `--report` writes: one HTML document that works offline."""

    def save_report(self, path: Path) -> None:
        """Writes the report to a file."""
        pathlib.Path(path).write_text(self.report(), encoding="utf-8")

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's style and script cannot reach the notebook's.
        return (
            f'<iframe title="Cahn report" sandbox="allow-scripts" '
            f'style="width: 100%; height: 900px; border: 0" '
            f'srcdoc="{html.escape(self.report())}"></iframe>'
        )
