"""Branch-and-price for electric bus scheduling. docs/api.md lists the public names."""

from bnp.api import solve
from bnp.errors import IllegalSchedule, InputError
from bnp.generator import generate
from bnp.io.detect import read
from bnp.io.json_files import read_solution
from bnp.model.checker import check
from bnp.model.instance import (
    Battery,
    Consumption,
    Deadhead,
    Depot,
    DistanceRates,
    Instance,
    Location,
    Rules,
    Station,
    TimeRates,
    Trip,
    VehicleType,
)
from bnp.model.result import Progress, Result
from bnp.model.schedule import Activity, Block
from bnp.version import __version__

__all__ = [
    "Activity",
    "Battery",
    "Block",
    "Consumption",
    "Deadhead",
    "Depot",
    "DistanceRates",
    "IllegalSchedule",
    "InputError",
    "Instance",
    "Location",
    "Progress",
    "Result",
    "Rules",
    "Station",
    "TimeRates",
    "Trip",
    "VehicleType",
    "__version__",
    "check",
    "generate",
    "read",
    "read_solution",
    "solve",
]
