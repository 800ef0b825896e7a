"""The figures of a microgrid."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from rh_gym.checks import InputError, check_choice, check_integer, check_number
from rh_gym.slots import SLOTS_PER_HOUR

SCENARIO_HOUSEHOLDS = 20
SCENARIO_PV_SYSTEMS = 17
CONNECTION_KW_PER_HOUSEHOLD = 5.0

_MOST_COUNTED = {"households": 100_000, "pv_systems": 100_000, "evs": 1000, "trip_slack_slots": 48}
_MOST = 10**7  # far beyond any microgrid, and far below what HiGHS takes for infinite
_OPTIONAL = ("connection_kw", "day_ahead_gamma", "intraday_gamma")
_CHOICES = {
    "contract": ("wholesale", "retail"),
    "pv_surplus": ("curtailed", "sold"),
    "pv_plan": ("lower", "expected"),
}
_FEES = ("import_fee_eur_mwh", "export_fee_eur_mwh")
_ADDED_LATER = ("intraday_foresight", "shortfall_factor", *_CHOICES, *_FEES, "unserved_eur_mwh")
_ORDERED = (
    ("battery_initial_kwh", "battery_kwh"),
    ("ev_initial_kwh", "ev_kwh"),
    ("trip_min_km", "trip_max_km"),
    ("leave_from_hour", "leave_until_hour"),
    ("return_from_hour", "return_until_hour"),
)


@dataclass(frozen=True)
class Microgrid:
    """Every figure of the EMS. The defaults follow section 5.1 of the paper where it gives one.

    :param households, pv_systems: scale the scenario's load and PV, which stand for 20 and 17.
    :param connection_kw: the limit on import, on export and on each market's volume. ``None`` is
        5 kW a household, and at least 100 kW.
    :param battery_kwh, battery_kw: the shared battery's capacity (0 for none) and power.
    :param evs, ev_kwh, ev_kw: the number of EVs, and the capacity and power of each.
    :param battery_efficiency, ev_efficiency: of charging, and again of discharging.
    :param battery_initial_kwh, ev_initial_kwh: the charge at slot 0.
    :param ev_feeds_back: whether an EV may discharge into the microgrid.
    :param ev_kwh_per_100km, trip_min_km, trip_max_km: set the demand of each EV's daily trip.
    :param leave_from_hour, leave_until_hour: the range of planned departures, in local time.
    :param return_from_hour, return_until_hour: the range of planned returns.
    :param trip_slack_slots: how far a real departure or return may lie from the planned one.
    :param load_alpha, trip_alpha, day_ahead_alpha, intraday_alpha: the half-width of each
        uncertainty interval, as a share of the forecast's size.
    :param intraday_spread: the forecast intraday prices lie above and below the day-ahead price by
        this share of its size.
    :param day_ahead_gamma, intraday_gamma: the budget ``Γ`` of (15): in how many hours, and in how
        many slots, a plan expects the worst price. ``None`` is the box: in all of them.
    :param intraday_foresight: whether a scenario's intraday prices are the forecast, as in the
        paper. By default they are outcomes: billed as recorded, and seen by no plan or observation.
    :param shortfall_factor: each kWh of planned PV that never comes is settled intraday, and pays
        ``shortfall_factor − 1`` times the size of the buying price on top.
    :param contract: ``"wholesale"`` trades day-ahead and intraday. ``"retail"`` pays a tariff on
        each slot's net import and earns one on its net export; see :mod:`rh_gym.energy.tariff`.
    :param import_fee_eur_mwh, export_fee_eur_mwh: what a retail contract adds to the scenario's
        price for an import, and takes off it for an export.
    :param pv_surplus: PV beyond what the plan counted on is ``"curtailed"``, or ``"sold"``: used
        as far as that lowers the slot's bill and the connection carries it.
    :param pv_plan: plans count on the forecast's ``"lower"`` bound, or on the ``"expected"`` PV.
    :param unserved_eur_mwh: the price of charge that a charging session wanted and did not get.
    """

    households: int = SCENARIO_HOUSEHOLDS
    pv_systems: int = SCENARIO_PV_SYSTEMS
    connection_kw: float | None = None
    battery_kwh: float = 42.0
    battery_kw: float = 15.0
    battery_efficiency: float = 0.95
    battery_initial_kwh: float = 0.0
    evs: int = 15
    ev_kwh: float = 58.0
    ev_kw: float = 11.0
    ev_efficiency: float = 0.95
    ev_initial_kwh: float = 0.0
    ev_feeds_back: bool = True
    ev_kwh_per_100km: float = 18.0
    trip_min_km: float = 20.0
    trip_max_km: float = 70.0
    leave_from_hour: float = 7.0
    leave_until_hour: float = 9.0
    return_from_hour: float = 16.0
    return_until_hour: float = 19.0
    trip_slack_slots: int = 2
    load_alpha: float = 0.2
    trip_alpha: float = 0.1
    day_ahead_alpha: float = 0.15
    intraday_alpha: float = 0.35
    intraday_spread: float = 0.1
    day_ahead_gamma: float | None = None
    intraday_gamma: float | None = None
    intraday_foresight: bool = False
    shortfall_factor: float = 1.0
    contract: str = "wholesale"
    import_fee_eur_mwh: float = 0.0
    export_fee_eur_mwh: float = 0.0
    pv_surplus: str = "curtailed"
    pv_plan: str = "lower"
    unserved_eur_mwh: float = 1000.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _checked(field.name, getattr(self, field.name)))
        for low, high in _ORDERED:
            if getattr(self, low) > getattr(self, high):
                raise InputError(
                    f"the microgrid's {low}={getattr(self, low):g} must not exceed "
                    f"{high}={getattr(self, high):g}"
                )
        for fee in _FEES:
            if getattr(self, fee) and self.contract == "wholesale":
                raise InputError(
                    f"the microgrid's {fee}={getattr(self, fee):g} belongs to a tariff, and a "
                    f"wholesale contract trades at the markets' prices; set contract=retail, "
                    f"or {fee}=0"
                )
        slack_h = self.trip_slack_slots / SLOTS_PER_HOUR
        if not (
            slack_h <= self.leave_from_hour
            and self.leave_until_hour + slack_h < self.return_from_hour - slack_h
            and self.return_until_hour + slack_h <= 24
        ):
            raise InputError(
                f"an EV must leave and then return within one day, even {slack_h:g} h off its plan "
                f"(trip_slack_slots={self.trip_slack_slots}), but leave_from_hour to "
                f"leave_until_hour is {self.leave_from_hour:g} to {self.leave_until_hour:g} and "
                f"return_from_hour to return_until_hour is {self.return_from_hour:g} to "
                f"{self.return_until_hour:g}"
            )

    @staticmethod
    def site(**changes: Any) -> "Microgrid":
        """A site on a retail tariff, which plans on the expected PV and sells its surplus."""
        site = Microgrid(
            contract="retail", import_fee_eur_mwh=130.0, pv_surplus="sold", pv_plan="expected"
        )
        return Microgrid.of(changes, site)

    @staticmethod
    def of(value: Any, base: "Microgrid | None" = None) -> "Microgrid":
        """A microgrid from itself, ``None``, a dict, or text such as ``"evs=0,battery_kwh=0"``.

        :param base: has the figures that ``value`` does not name; by default the paper's.
        """
        if isinstance(value, Microgrid):
            return value
        figures = _parsed(value) if isinstance(value, str) else {} if value is None else value
        if not isinstance(figures, Mapping):
            raise InputError(
                "microgrid must be a rh_gym.Microgrid, a dict of its figures or text such as "
                f"'evs=0,battery_kwh=0', not {value!r}"
            )
        for name in figures:
            check_choice("microgrid figure", name, [field.name for field in fields(Microgrid)])
        return replace(base, **figures) if base else Microgrid(**figures)

    def figures(self) -> dict[str, Any]:
        """The figures to store. Later ones are left out at their defaults, to match older files."""
        return {
            name: value
            for name, value in asdict(self).items()
            if name not in _ADDED_LATER or value != getattr(Microgrid, name)
        }

    @property
    def limit_kw(self) -> float:
        """What the connection carries."""
        if self.connection_kw is not None:
            return self.connection_kw
        return CONNECTION_KW_PER_HOUSEHOLD * max(self.households, SCENARIO_HOUSEHOLDS)

    def per_store(self, figure: str) -> list[float]:
        """``"kwh"``, ``"kw"``, ``"efficiency"`` or ``"initial_kwh"`` of the battery and each EV."""
        values = [getattr(self, f"battery_{figure}")] + [getattr(self, f"ev_{figure}")] * self.evs
        if figure == "kw":  # a store that holds nothing must not burn energy in its losses
            return [
                kw if kwh else 0.0 for kw, kwh in zip(values, self.per_store("kwh"), strict=True)
            ]
        return values


def _checked(name: str, value: Any) -> Any:
    label = f"the microgrid's {name}"
    if value is None and name in _OPTIONAL:
        return None
    if name in _MOST_COUNTED:
        return check_integer(label, value, 0, _MOST_COUNTED[name])
    if name in _CHOICES:
        check_choice(name, value, _CHOICES[name])
        return str(value)
    if name in _FEES:  # a feed-in premium is a negative fee
        return check_number(label, value, -_MOST, _MOST)
    if name in ("ev_feeds_back", "intraday_foresight"):
        if value not in (True, False):
            raise InputError(f"{label} must be true or false, not {value!r}")
        return bool(value)
    if name.endswith("_efficiency"):
        return check_number(label, value, 0.01, 1)
    if name == "shortfall_factor":
        return check_number(label, value, 1, _MOST)
    most = {"alpha": 1, "spread": 1, "hour": 24}.get(name.rpartition("_")[2], _MOST)
    return check_number(label, value, 0, most)


def _parsed(text: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for pair in filter(str.strip, text.split(",")):
        name, equals, word = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(
                f"cannot read {pair!r} in the microgrid {text!r}; write name=value pairs, such as "
                "'evs=0,battery_kwh=0'"
            )
        if name in figures:
            raise InputError(f"the microgrid {text!r} gives {name} twice; give it once")
        figures[name] = _value(word)
    return figures


def _value(word: str) -> Any:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return {"none": None, "true": True, "false": False}.get(word.lower(), word)
