"""What the plugin keeps in the user's QGIS settings, under `comic/`."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, fields
from typing import Any

from qgis.core import QgsSettings

CHOICES_KEY = "comic/dialog"


@dataclass(frozen=True)
class Settings:
    """The options page. Empty or zero leaves the choice to the plugin."""

    interpreter: str = ""
    device: str = "auto"
    threads: int = 0
    in_thread: bool = False

    @classmethod
    def load(cls) -> Settings:
        store, values = QgsSettings(), {}
        for field in fields(cls):
            try:
                values[field.name] = store.value(
                    f"comic/{field.name}", field.default, type(field.default)
                )
            except TypeError:
                continue
        return cls(**values)

    def save(self) -> None:
        for name, value in asdict(self).items():
            QgsSettings().setValue(f"comic/{name}", value)

    def as_options(self) -> dict[str, Any]:
        return {"device": self.device, "threads": self.threads or None}


def load_choices() -> dict[str, Any]:
    """The dialog as it was last run."""
    try:
        return dict(json.loads(QgsSettings().value(CHOICES_KEY, "{}")))
    except (TypeError, ValueError):
        return {}


def save_choices(choices: dict[str, Any]) -> None:
    QgsSettings().setValue(CHOICES_KEY, json.dumps(choices))
