"""The units that a series can have. A unit is always stated, never guessed."""

from typing import Literal, get_args

Unit = Literal["per_mwh", "per_kwh", "cents_per_kwh", "w", "kw", "mw", "wh", "kwh", "mwh", "other"]
NAMES: tuple[Unit, ...] = get_args(Unit)

PER_MWH = {"per_mwh": 1.0, "per_kwh": 1000.0, "cents_per_kwh": 10.0}
"""What one of each price unit is per MWh."""
KW = {"w": 0.001, "kw": 1.0, "mw": 1000.0}
"""What one of each power unit is in kW."""
KWH = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
"""What one of each energy unit is in kWh."""
