"""Every optimizer, with its source and its options. Defaults are the MAAPO paper's Table 1."""

from typing import Any

from maapo._util.errors import MaapoError
from maapo.optimizers.description import Optimizer, Parameter

PAPER = "Wang, Snášel, Mirjalili and Pan (2025), Artificial Intelligence Review 58, 324"
FROM_PAPER = "Built from the MAAPO paper's description, on top of the authors' APO code."
AUTHORS_CODE = "Follows the authors' code."
COPIED_CODE = "Follows third-party copies of the authors' code."

PROTOZOA = (
    Parameter(
        "pairs",
        "Neighbour pairs (np)",
        "How many pairs of neighbours steer a foraging member.",
        1,
        1,
        100,
    ),
    Parameter(
        "pf_max",
        "Resting share (pf max)",
        "The largest share of members that lie dormant or reproduce.",
        0.1,
        0.0,
        1.0,
    ),
)
MEMBRANES = (
    Parameter(
        "epsilon",
        "Diversity threshold (ε)",
        "Below this diversity (mVOL) the population stays in one membrane.",
        1e-4,
        0.0,
        1.0,
    ),
    Parameter(
        "m_min",
        "Membranes, lower end (m min)",
        "The count is drawn from above this up to m max; make the two equal to fix it.",
        1,
        1,
        100,
    ),
    Parameter(
        "m_max",
        "Membranes, upper end (m max)",
        "The most membranes that the population is split into.",
        4,
        1,
        100,
    ),
)
WEIGHT = Parameter(
    "weight",
    "Fitness weight (w)",
    "How much fitness counts against distance when a guide is chosen.",
    0.5,
    0.0,
    1.0,
)
WOLVES = (
    Parameter(
        "a",
        "First step size (a)",
        "How far wolves may stray from the leaders; it falls from this to 0.",
        2.0,
        0.0,
        10.0,
    ),
)
SWARM = (
    Parameter(
        "c1",
        "Own pull (c₁)",
        "How strongly a particle's own best point attracts it.",
        2.0,
        0.0,
        10.0,
    ),
    Parameter(
        "c2", "Social pull (c₂)", "How strongly the swarm's best point attracts it.", 2.0, 0.0, 10.0
    ),
    Parameter(
        "v_max",
        "Top speed (v max)",
        "The longest step along a coordinate, whatever the size of the box.",
        10.0,
        0.0,
        1e9,
    ),
    Parameter(
        "w_start",
        "First inertia",
        "The share of its velocity that a particle keeps at the start.",
        0.9,
        0.0,
        2.0,
    ),
    Parameter(
        "w_end",
        "Last inertia",
        "The share of its velocity that a particle keeps at the end.",
        0.4,
        0.0,
        2.0,
    ),
    Parameter(
        "draws",
        "Random pulls per",
        "Per particle fits the MAAPO paper; per coordinate is the textbook form.",
        "particle",
        choices=("particle", "coordinate"),
    ),
)
SCALE = Parameter(
    "f",
    "Scale factor (F)",
    "How much of the difference between two members makes a step.",
    0.7,
    0.0,
    2.0,
)


def _pairs_fit(options: dict[str, Any], population: int) -> None:
    _needs(2 * options["pairs"] + 1, population, f"pairs = {options['pairs']}")


def _membranes_fit(options: dict[str, Any], population: int) -> None:
    m_min, m_max = options["m_min"], options["m_max"]
    if m_min > m_max:
        raise MaapoError(f"m_min ({m_min}) cannot be above m_max ({m_max}).")
    _needs(2 * m_min, population, f"m_min = {m_min}")


def _groups_fit(options: dict[str, Any], population: int) -> None:
    _needs(options["groups"], population, f"groups = {options['groups']}")


def _needs(least: int, population: int, setting: str) -> None:
    if population < least:
        raise MaapoError(f"{setting} needs a population of at least {least}, not {population}.")


_ALL = (
    Optimizer(
        name="maapo",
        label="MAAPO",
        summary=(
            "APO in randomly split membranes, guided by members that are both fit and far apart."
        ),
        citation=PAPER,
        confidence=FROM_PAPER,
        entry="maapo.search",
        min_population=4,
        parameters=(*MEMBRANES, *PROTOZOA, WEIGHT),
        rules=(_pairs_fit, _membranes_fit),
    ),
    Optimizer(
        name="apo",
        label="APO",
        summary="Artificial protozoa optimizer: members forage, lie dormant or reproduce, by rank.",
        citation=(
            "Wang, Snášel, Mirjalili, Pan, Kong and Shehadeh (2024), "
            "Knowledge-Based Systems 295, 111737"
        ),
        confidence=AUTHORS_CODE,
        entry="apo.search",
        min_population=3,
        parameters=PROTOZOA,
        rules=(_pairs_fit,),
    ),
    Optimizer(
        name="gwo",
        label="GWO",
        summary="Grey wolf optimizer: the pack closes in on its three best members.",
        citation=(
            "Mirjalili, Mirjalili and Lewis (2014), Advances in Engineering Software 69, 46–61"
        ),
        confidence="Follows two ports of the authors' code, which agree.",
        entry="gwo.search",
        min_population=3,
        parameters=WOLVES,
    ),
    Optimizer(
        name="igwo",
        label="IGWO",
        summary="Improved grey wolf optimizer: each wolf also learns from its neighbours.",
        citation=(
            "Nadimi-Shahraki, Taghian and Mirjalili (2021), "
            "Expert Systems with Applications 166, 113917"
        ),
        confidence=(
            "Follows the authors' code. The MAAPO paper seems to have given it twice the "
            "evaluations; here it gets the same as the others."
        ),
        entry="igwo.search",
        min_population=3,
        parameters=WOLVES,
    ),
    Optimizer(
        name="pso",
        label="PSO",
        summary=(
            "Particle swarm optimization: particles fly towards their own and the swarm's best."
        ),
        citation="Kennedy and Eberhart (1995), Proceedings of ICNN'95, 1942–1948",
        confidence="The textbook method, in the variant that fits the MAAPO paper's Table 6.",
        entry="pso.search",
        min_population=2,
        parameters=SWARM,
    ),
    Optimizer(
        name="ppso",
        label="PPSO",
        summary="Parallel particle swarms, which share their best point at intervals.",
        citation=(
            "Chang, Chu, Roddick and Pan (2005), "
            "Journal of Information Science and Engineering 21, 809–818"
        ),
        confidence="Built from the article, with guesses where it is silent; no code was found.",
        entry="ppso.search",
        min_population=4,
        parameters=(
            Parameter("groups", "Groups", "How many swarms fly apart.", 4, 1, 100),
            Parameter(
                "period",
                "Period (R)",
                "How many iterations pass between exchanges.",
                20,
                1,
                1_000_000,
            ),
            *SWARM,
        ),
        rules=(_groups_fit,),
    ),
    Optimizer(
        name="de",
        label="DE",
        summary="Differential evolution: steps are scaled differences between members.",
        citation="Storn and Price (1997), Journal of Global Optimization 11, 341–359",
        confidence="The textbook method, in the variant that fits the MAAPO paper's Table 6.",
        entry="de.search",
        min_population=4,
        parameters=(
            SCALE,
            Parameter(
                "cr",
                "Crossover rate (CR)",
                "The chance that a coordinate takes the step.",
                0.1,
                0.0,
                1.0,
            ),
            Parameter(
                "strategy",
                "Strategy",
                "best/1 fits the MAAPO paper; rand/1 is the textbook form.",
                "best/1",
                choices=("best/1", "rand/1"),
            ),
        ),
    ),
    Optimizer(
        name="aro",
        label="ARO",
        summary=(
            "Artificial rabbits optimization: members forage near others early, and hide later."
        ),
        citation=(
            "Wang, Cao, Zhang, Mirjalili and Zhao (2022), "
            "Engineering Applications of Artificial Intelligence 114, 105082"
        ),
        confidence=COPIED_CODE,
        entry="aro.search",
        min_population=2,
    ),
    Optimizer(
        name="fpa",
        label="FPA (reconstruction)",
        summary=(
            "A reconstruction of the five phases algorithm, in which five kinds of member interact."
        ),
        citation="After Wang et al. (2023), as cited in the MAAPO paper",
        confidence=(
            "A reconstruction: neither the article nor its code was available, so the equations "
            "are not the authors'."
        ),
        entry="fpa.search",
        min_population=10,
        reconstruction=True,
    ),
    Optimizer(
        name="goa",
        label="GOA",
        summary=(
            "Gannet optimization algorithm: the flock either dives widely or chases the best point."
        ),
        citation=(
            "Pan, Zhang, Wang, Snášel and Chu (2022), "
            "Mathematics and Computers in Simulation 202, 343–373"
        ),
        confidence=(
            "Follows ports of the authors' code, with one constant changed to fit "
            "the MAAPO paper's Table 6."
        ),
        entry="goa.search",
        min_population=2,
        parameters=(
            Parameter(
                "r",
                "Chase chance (r)",
                "The chance that an iteration exploits rather than explores.",
                0.5,
                0.0,
                1.0,
            ),
            Parameter(
                "q",
                "V-dive chance (q)",
                "The chance that a dive is steered by the flock's mean.",
                0.5,
                0.0,
                1.0,
            ),
            Parameter(
                "c",
                "Capture threshold (c)",
                "Below this capturability a chase becomes a Lévy flight.",
                0.2,
                0.0,
                1.0,
            ),
        ),
    ),
    Optimizer(
        name="maquatre",
        label="MAQUATRE",
        summary=(
            "A relative of differential evolution, with a different strategy in "
            "each of three membranes."
        ),
        citation=(
            "Wang et al. (2023), "
            "A new membrane algorithm based on quasi-affine transformation evolution for "
            "optimization problems, ICGEC"
        ),
        confidence=AUTHORS_CODE,
        entry="maquatre.search",
        min_population=12,
        parameters=(SCALE,),
    ),
    Optimizer(
        name="sga",
        label="SGA",
        summary="Snow geese algorithm: the flock alternates between two flight formations.",
        citation="Tian, Liu and Lv (2024), Applied Mathematical Modelling 126, 327–347",
        confidence=(
            "Follows the authors' code, but does far better than the MAAPO paper's Table 6 "
            "reports, for no known reason."
        ),
        entry="sga.search",
        min_population=2,
        parameters=(
            Parameter(
                "rho",
                "Air density (ρ)",
                "How strongly drag acts on a goose's velocity.",
                1.29,
                0.0,
                10.0,
            ),
        ),
    ),
    Optimizer(
        name="aoo",
        label="AOO",
        summary="Animated oat optimizer: seeds drift, or roll and spring round the best point.",
        citation=(
            "Wang, Hu, Geng, Xu, Chu, Pan, Meng and Mirjalili (2025), "
            "Knowledge-Based Systems 318, 113589"
        ),
        confidence=COPIED_CODE,
        entry="aoo.search",
        min_population=2,
        parameters=(
            Parameter(
                "beta",
                "Lévy exponent (β)",
                "The lower it is, the more often a step is very long.",
                1.5,
                0.3,
                1.99,
            ),
        ),
    ),
    Optimizer(
        name="fdb-apo",
        label="FDB-APO",
        summary="APO guided by the member with the best balance of fitness and distance.",
        citation=PAPER,
        confidence=FROM_PAPER,
        entry="ablations.fdb_apo",
        min_population=3,
        parameters=(*PROTOZOA, WEIGHT),
        rules=(_pairs_fit,),
        ablation=True,
    ),
    Optimizer(
        name="dfdb-apo",
        label="DFDB-APO",
        summary="FDB-APO in which fitness counts for more, and distance for less, as time passes.",
        citation=PAPER,
        confidence=FROM_PAPER,
        entry="ablations.dfdb_apo",
        min_population=3,
        parameters=(
            *PROTOZOA,
            Parameter(
                "w_min",
                "First fitness weight (w min)",
                "The weight of fitness rises from this to 1.",
                0.2,
                0.0,
                1.0,
            ),
        ),
        rules=(_pairs_fit,),
        ablation=True,
    ),
    Optimizer(
        name="rfdb-apo",
        label="RFDB-APO",
        summary="MAAPO without its membranes.",
        citation=PAPER,
        confidence=FROM_PAPER,
        entry="ablations.rfdb_apo",
        min_population=3,
        parameters=(*PROTOZOA, WEIGHT),
        rules=(_pairs_fit,),
        ablation=True,
    ),
    Optimizer(
        name="ms-apo",
        label="MS-APO",
        summary="MAAPO with its guides chosen uniformly at random.",
        citation=PAPER,
        confidence=FROM_PAPER,
        entry="ablations.ms_apo",
        min_population=4,
        parameters=(*MEMBRANES, *PROTOZOA),
        rules=(_pairs_fit, _membranes_fit),
        ablation=True,
    ),
)

OPTIMIZERS = {optimizer.name: optimizer for optimizer in _ALL}
