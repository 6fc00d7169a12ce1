"""Everything that decides a segmentation besides the image and its mask, checked once."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError, choice, finite_number, whole_number
from maapo.optimizers import OPTIMIZERS
from maapo.thresholding.criteria import CRITERIA, DEFAULT_ALPHA

EXACT = "exact"
LUMINANCE = "luminance"
ALPHA_RANGE = (0.01, 20.0)  # beyond it, a rare level's share to the power α underflows
_SOLVERS = {name: name for name in (*OPTIMIZERS, EXACT)}


def optimizer_label(name: str) -> str:
    return "Exact" if name == EXACT else OPTIMIZERS[name].label


def numbers_in(text: str, what: str) -> tuple[float, ...]:
    """Read a typed list: "0, 255"."""
    try:
        return tuple(map(float, text.replace(",", " ").split()))
    except ValueError:
        raise MaapoError(f"{what} must be numbers with commas between, not {text!r}.") from None


@dataclass(unsafe_hash=True)
class Settings:
    """The options of `maapo.segment`, with names in lower case and defaults filled in."""

    k: int | Literal["auto"] = 4
    criterion: str = "otsu"
    optimizer: str = "maapo"
    seed: int = 0
    population: int = 100
    evaluations: int = 100_000
    options: Mapping[str, Any] = field(default_factory=dict)
    sort: bool = True
    alpha: float | None = None
    band: str | int | None = None
    ignore: tuple[float, ...] = ()
    region: tuple[int, int, int, int] | None = None

    def __post_init__(self) -> None:
        criterion = choice("criterion", self.criterion, CRITERIA).name
        optimizer = choice("optimizer", self.optimizer, _SOLVERS)
        population = whole_number("The population", self.population, 1)
        evaluations = whole_number("The budget of evaluations", self.evaluations, 1)
        self.__dict__.update(
            k=_threshold_count(self.k),
            criterion=criterion,
            optimizer=optimizer,
            seed=whole_number("The seed", self.seed, 0),
            population=population,
            evaluations=evaluations,
            options=_options(optimizer, self.options, population, evaluations),
            sort=bool(self.sort),
            alpha=_alpha(criterion, self.alpha),
            band=_band(self.band),
            ignore=_ignored(self.ignore),
            region=_region(self.region),
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {
            "ignore": list(self.ignore),
            "region": self.region and list(self.region),
        }


def _threshold_count(k: object) -> int | str:
    if isinstance(k, str) and k.lower() == "auto":
        return "auto"
    count = whole_number("The number of thresholds (k)", k, 1)
    limits.THRESHOLDS.check(count, f"The number of thresholds (k) is {count:,}")
    return count


def _options(
    optimizer: str, options: Mapping[str, Any], population: int, evaluations: int
) -> dict[str, Any]:
    if optimizer == EXACT:
        if options:
            raise MaapoError("The exact solver takes no options.")
        return {}
    limits.POPULATION.check(population, f"The population is {population:,}")
    limits.EVALUATIONS.check(evaluations, f"The budget is {evaluations:,} evaluations")
    if evaluations < population:
        raise MaapoError(
            f"A budget of {evaluations:,} evaluations is less than the population of "
            f"{population:,}. Raise the budget or lower the population."
        )
    return OPTIMIZERS[optimizer].resolve(options, population)


def _alpha(criterion: str, alpha: object) -> float | None:
    if alpha is None:
        return DEFAULT_ALPHA if criterion == "renyi" else None
    if criterion != "renyi":
        raise MaapoError(f"alpha belongs to the renyi criterion; {criterion} has no use for it.")
    number, (low, high) = finite_number("alpha", alpha), ALPHA_RANGE
    if not low <= number <= high:
        raise MaapoError(f"alpha must be from {low:g} to {high:g}, not {number:g}.")
    return number


def _band(band: object) -> str | int | None:
    if band is None or isinstance(band, str):
        return band
    return whole_number("The band's index", band, 0)


def _ignored(values: Any) -> tuple[float, ...]:
    if values is None:
        return ()
    several = isinstance(values, (tuple, list, set, np.ndarray))
    numbers = [finite_number("A value to ignore", v) for v in (values if several else [values])]
    return tuple([int(n) if n.is_integer() and abs(n) < 2**53 else n for n in numbers])


def _region(region: object) -> tuple[int, ...] | None:
    if region is None:
        return None
    if not isinstance(region, (tuple, list, np.ndarray)) or len(region) != 4:
        raise MaapoError(f"A region is four numbers (left, top, width, height), not {region!r}.")
    sides = zip(("left", "top", "width", "height"), region, (0, 0, 1, 1), strict=True)
    return tuple(whole_number(f"The region's {side}", n, least) for side, n, least in sides)
