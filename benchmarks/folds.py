"""Which pairs may be trained on, and the folds that keep each event and place on one side."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from unittest import mock

from comic_engine.methods.adaptive import trained

#: For scoring only: the paper's three pairs, and those with non-commercial terms.
NEVER_TRAINED_ON = {
    *("sardinia", "gloucester_ndvi", "texas"),
    *("levir", "oscd_rennes", "hong_kong", "joplin_1", "joplin_2", "fuego_flow", "fuego_lahar"),
}
#: Pairs on one line show one event or one place, or may do so. Any other pair is never trained on.
FOLDS = (
    (
        "ombria_037 flood_0057",
        "ombria_313", "ombria_258", "ombria_001",
        "shuguang yellow_river farmland_sar",
        "corumba", "peru", "bern", "wenchuan", "gaofen_town",
        "s2_rio oscd_rio",
        "s2_norcia", "sinop_ndvi", "terraces",
    ),
    (
        "ombria_399 ombria_417 spain_no_change",
        "ombria_187 flood_0204",
        "ombria_539",
        "california california_radar_a",
        "toulouse", "madre", "ottawa", "taizhou",
        "s2_brasilia oscd_brasilia",
        "s2_rennes oscd_rennes",
        "qxs_car_park qxs_fields qxs_village",
        "slovenia_ndvi", "pennsylvania",
    ),
    (
        "ombria_759 ombria_773",
        "ombria_106 flood_0123",
        "ombria_074", "ombria_345",
        "gloucester_sar gloucester_ndvi",
        "brumadinho",
        "sulzberger_1 sulzberger_2",
        "beijing_a beijing_b",
        "s2_montpellier oscd_montpellier",
        "san_antonio_airport san_antonio_rural",
        "sen12mscr_canal sen12mscr_canal_cloudy",
        "enga_radar",
    ),
)  # fmt: skip
FOLD_OF = {name: fold for fold, lines in enumerate(FOLDS) for name in " ".join(lines).split()}


def weights_without(fold: int) -> Path:
    """The file of the weights that were trained and calibrated on the other folds."""
    return Path(__file__).with_name("fold_weights") / f"without_{fold}.npz"


def out_of_fold(name: str) -> AbstractContextManager[object]:
    """Makes the default method use weights that never saw this pair's event or place."""
    path = weights_without(FOLD_OF[name]) if name in FOLD_OF else trained.SHIPPED
    return mock.patch.object(trained, "SHIPPED", path)
