"""The real Darwin-Katherine units and capacities. Owners, costs and customers are invented."""

from dataclasses import dataclass
from decimal import Decimal

from ntem_common.actors import Actor, Role
from ntem_common.events.standing import Technology, Zone

COMPANIES = {
    "ARAFURA": ("Arafura Generation", Role.GENERATOR),
    "BROLGA": ("Brolga Power", Role.GENERATOR),
    "CORELLA": ("Corella Solar", Role.GENERATOR),
    "MONSOON": ("Monsoon Retail", Role.RETAILER),
    "PANDANUS": ("Pandanus Energy", Role.RETAILER),
    "SAVANNAH": ("Savannah Networks", Role.NETWORK_PROVIDER),
}
HOST_RETAILER = "MONSOON"

CONTROLLER = Actor(name="control room", role=Role.SYSTEM_CONTROLLER)
METER_DATA_PROVIDER = Actor(name="meter data provider", role=Role.METER_DATA_PROVIDER)


def trading_desk(company: str) -> Actor:
    return Actor(name=f"{company} trading desk", role=COMPANIES[company][1], participant=company)


@dataclass(frozen=True)
class DemoUnit:
    unit: str
    owner: str
    zone: Zone
    technology: Technology
    min_mw: float
    base_mw: float
    cost: float
    """$/MWh between minimum load and base capacity."""
    start_cost: int = 0
    sprint_mw: float = 0
    frame: bool = False


@dataclass(frozen=True)
class Site:
    """Interval-metered customers, as one meter."""

    nmi: str
    retailer: str
    share_of_demand: float
    minutes: int
    uom: str
    dlf: Decimal
    mlf: Decimal


NORTH, SOUTH = Zone.DARWIN, Zone.KATHERINE
GAS, STEAM, SOLAR = Technology.GAS, Technology.STEAM, Technology.SOLAR

FLEET = (
    DemoUnit("C1", "ARAFURA", NORTH, GAS, 10, 28.5, 104.2, 2600, frame=True),
    DemoUnit("C2", "ARAFURA", NORTH, GAS, 10, 28.5, 106.9, 2600, frame=True),
    DemoUnit("C4", "ARAFURA", NORTH, GAS, 10, 31.6, 80.3, 2600, frame=True),
    DemoUnit("C5", "ARAFURA", NORTH, GAS, 10, 31.6, 81.8, 2600, frame=True),
    DemoUnit("C6", "ARAFURA", NORTH, STEAM, 5, 15, 72.5, 3200),
    DemoUnit("C7", "ARAFURA", NORTH, GAS, 12, 32, 109.1, 900),
    DemoUnit("C8", "ARAFURA", NORTH, GAS, 16, 35, 70.2, 1500),
    DemoUnit("C9", "ARAFURA", NORTH, GAS, 16, 35, 71.6, 1500),
    DemoUnit("W1", "ARAFURA", NORTH, GAS, 15, 34, 75.3, 1200, sprint_mw=8),
    DemoUnit("W2", "ARAFURA", NORTH, GAS, 15, 34, 77.1, 1200, sprint_mw=8),
    DemoUnit("W3", "ARAFURA", NORTH, GAS, 15, 34, 79.4, 1200, sprint_mw=8),
    DemoUnit("K1", "ARAFURA", SOUTH, GAS, 2, 8.5, 161.2, 300),
    DemoUnit("K2", "ARAFURA", SOUTH, GAS, 2, 7.5, 214.0, 300),
    DemoUnit("K3", "ARAFURA", SOUTH, GAS, 2, 8.5, 286.5, 300),
    DemoUnit("K4", "ARAFURA", SOUTH, GAS, 4, 12, 128.7, 350),
    DemoUnit("P1", "BROLGA", SOUTH, GAS, 6.5, 9.5, 66.0, 400),
    DemoUnit("P2", "BROLGA", SOUTH, GAS, 6.5, 9.5, 67.4, 400),
    DemoUnit("P3", "BROLGA", SOUTH, STEAM, 3, 6, 69.1, 600),
    DemoUnit("LMS", "BROLGA", NORTH, Technology.LANDFILL_GAS, 0.5, 1.1, 25.0, 50),
    DemoUnit("KS1", "CORELLA", SOUTH, SOLAR, 0, 25, 0),
    DemoUnit("BS1", "CORELLA", SOUTH, SOLAR, 0, 10, 0),
    DemoUnit("BS2", "CORELLA", SOUTH, SOLAR, 0, 10, 0),
    DemoUnit("MS1", "CORELLA", SOUTH, SOLAR, 0, 10, 0),
    DemoUnit("DS1", "CORELLA", NORTH, SOLAR, 0, 13, 0),
    DemoUnit("DB1", "ARAFURA", NORTH, Technology.BATTERY, 0, 34.7, 4.0),
)
COMBINED_CYCLES = {
    **dict.fromkeys(("C4", "C5", "C6"), "CHANNEL"),
    **dict.fromkeys(("P1", "P2", "P3"), "PINE"),
}
OPEN_CYCLE_MIN_MW = {"C5": Decimal(6)}
UNIT_NMIS = {plant.unit: f"25000001{number:02}" for number, plant in enumerate(FLEET)}

SITES = (
    Site("2500000200", "MONSOON", 0.16, 30, "kWh", Decimal("1.0462"), Decimal("1.0016")),
    Site("2500000201", "MONSOON", 0.07, 15, "Wh", Decimal("1.0404"), Decimal("1.0068")),
    Site("2500000202", "PANDANUS", 0.12, 5, "kWh", Decimal("1.0462"), Decimal("1.0097")),
    Site("2500000203", "PANDANUS", 0.06, 30, "MWh", Decimal("1.0337"), Decimal("1.0109")),
)


def exact(value: float, places: int = 2) -> Decimal:
    return Decimal(f"{value:.{places}f}")
