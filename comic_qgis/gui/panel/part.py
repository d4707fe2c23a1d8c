"""What the parts of the panel have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from comic_engine import ComicError

from ...results.run import Run
from ...runtime.tasks import Task, Tasks, warm_work
from ..canvas.comparison import Comparison
from ..widgets import Messages


@dataclass(frozen=True)
class Context:
    canvas: QgsMapCanvas
    tasks: Tasks
    messages: Messages
    comparison: Comparison


class Part(QWidget):
    """It keeps nothing of a run, so that nothing leaks from one run to the next."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.run: Run | None = None
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(6, 6, 6, 6)
        self._question: Task | None = None
        self._asked = 0

    def set_run(self, run: Run | None) -> None:
        self.forget_question()
        self.run = run

    def refresh(self, run: Run) -> None:
        """The corrections have changed, or the engine's work on them has moved on."""

    def map_written(self, run: Run) -> None:
        """The run has other files than when this was last called, or is another run."""

    def set_compact(self, compact: bool) -> None:
        """In a short panel, explanations give their room to the tools."""

    def leave_canvas(self) -> None:
        """The part is out of sight, so its tools and marks go."""

    def on_run(self, action: Callable[[Run], Any]) -> Callable[[], Any]:
        """A slot that acts on whichever run is shown when it is called."""
        return lambda: None if self.run is None else action(self.run)

    def ask(
        self,
        task: str,
        arguments: Callable[[Run], dict[str, Any]],
        answered: Callable[[dict[str, Any]], None],
        refused: Callable[[ComicError], None],
    ) -> None:
        """Ask the engine about the map once it is written. Only the last question is answered."""
        self.forget_question()
        run, number = self.run, self._asked

        def start() -> None:
            if run is not None and number == self._asked:
                work = warm_work(task, **arguments(run))
                self._question = self.context.tasks.start("COMIC", work, answered, refused)

        if run is not None:
            run.when_written(start)

    def forget_question(self) -> None:
        self._asked += 1
        if self._question is not None:
            self._question.abandon()
        self._question = None
