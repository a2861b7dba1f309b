"""The flags that several commands share."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError, quoted
from .._core.kinds import KINDS, USUAL_KIND, find_kind
from .._solve.registry import METHODS
from .repeats import overridden
from .values import assignments, series, whole, words

if TYPE_CHECKING:
    from .._core.problem import Problem
    from .._read import Loaded
    from .._runtime.executors import Where


def flag(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


File = Annotated[
    str, typer.Argument(metavar="FILE", help="An instance, a table, a network, example:pmed or example:wildfire.")
]
_OWN_METHODS = "Settings may follow, as in vns:k_max=0.1. Your own function is FILE.py:FUNCTION."
MethodName = Annotated[
    str, flag("--method", metavar="NAME", help=f"One of {', '.join(METHODS)}. Default: auto. {_OWN_METHODS}")
]
MethodNames = Annotated[
    list[str] | None, flag("--method", "--methods", metavar="NAME,..", help=f"Those to run, or none. {_OWN_METHODS}")
]
Seed = Annotated[int, flag("--seed", metavar="N", help="Seed of the heuristics. Default: 0.")]
Seeds = Annotated[
    str, flag("--seeds", metavar="N|A..B|A,B", help="A number of seeds, which start at 0, or a range or a list.")
]
WarmStart = Annotated[
    str | None, flag("--warm-start", metavar="METHOD|PLAN|none", help="Where the first plan comes from.")
]
Json = Annotated[bool, flag("--json", help="Print one JSON object, and nothing else, on standard output.")]
Quiet = Annotated[bool, flag("--quiet", "-q", help="Show no progress and no notes.")]
Title = Annotated[str | None, flag("--title", metavar="TEXT", help="The heading of a report or a map.")]
WithinFlag = Annotated[
    str | None, flag("--within", metavar="D,..", help="Report the share of the demand within these, as in 10min,20min.")
]
TableOutputs = Annotated[
    list[Path] | None,
    flag("-o", "--output", metavar="OUT", help="Save as .csv .xlsx .json .md .tex .html .png .svg .pdf. May repeat."),
]
Data = Annotated[Path | None, flag("--data", metavar="DIR", help="The instances' folder. Default: fetch's cache.")]
MissingTerrain = Annotated[
    str | None, flag("--missing-terrain", metavar="sea", help="Missing cells and absent tiles are water at 0 m.")
]
TerrainUnit = Annotated[
    str | None, flag("--terrain-unit", metavar="UNIT", help="The unit of elevations, if a file does not state it.")
]
BelowSeaLevel = Annotated[
    str | None,
    flag("--below-sea-level", metavar="sea|land", help="Ground below 0 m. Default: land where places lie on it."),
]


@dataclass
class Inputs:
    problem: Annotated[str | None, flag("--problem", metavar="|".join(KINDS), help=f"Default: {USUAL_KIND}.")] = None
    p: Annotated[str | None, flag("-p", metavar="N", help="Open exactly this many sites, counting the root.")] = None
    r: Annotated[str | None, flag("-r", metavar="RADIUS", help="The longest link, such as 80 or 5km.")] = None
    root: Annotated[
        list[str] | None, flag("--root", metavar="ID|any", help="May repeat. Default with -r: the first site.")
    ] = None
    max_hops: Annotated[str | None, flag("--max-hops", metavar="H", help="The most links from a site to a root.")] = (
        None
    )
    charge_root: Annotated[bool, flag("--charge-root", help="Charge the root's opening cost too.")] = False
    cover_radius: Annotated[str | None, flag("--cover-radius", metavar="R", help="How far a site covers.")] = None
    cover_share: Annotated[
        str | None, flag("--cover-share", metavar="SHARE", help="For set-cover: the demand to cover, such as 95%.")
    ] = None
    cover_times: Annotated[
        str | None, flag("--cover-times", metavar="K", help="How many sites must cover a client.")
    ] = None
    survivable: Annotated[bool, flag("--survivable", help="Survive the loss of any one site but the root.")] = False
    capacitated: Annotated[bool, flag("--capacitated", help="Keep to the sites' column 'capacity'.")] = False
    capacity: Annotated[str | None, flag("--capacity", metavar="N", help="Give every site this capacity.")] = None
    terrain: Annotated[
        list[str] | None,
        flag("--terrain", metavar="FILE", help="Elevations: links and coverage need sight. May repeat."),
    ] = None
    missing_terrain: MissingTerrain = None
    terrain_unit: TerrainUnit = None
    below_sea_level: BelowSeaLevel = None
    mast_height: Annotated[str | None, flag("--mast-height", metavar="H", help="Above ground. Default: 10m.")] = None
    client_height: Annotated[str | None, flag("--client-height", metavar="H", help="Above ground. Default: 2m.")] = None
    frequency: Annotated[
        str | None, flag("--frequency", metavar="F", help="Such as 155MHz: keep 60% of the Fresnel zone clear.")
    ] = None
    alpha: Annotated[str | None, flag("--alpha", metavar="A", help="The weight of opening costs.")] = None
    cost: Annotated[str | None, flag("--cost", metavar="N", help="Give every site this opening cost.")] = None
    budget: Annotated[str | None, flag("--budget", metavar="B", help="The most to spend on opening.")] = None
    max_distance: Annotated[str | None, flag("--max-distance", metavar="D", help="How far a site can serve.")] = None
    open: Annotated[list[str] | None, flag("--open", metavar="ID,..", help="Sites that must be open.")] = None
    closed: Annotated[list[str] | None, flag("--closed", metavar="ID,..", help="Sites that are ruled out.")] = None
    min_spacing: Annotated[
        str | None, flag("--min-spacing", metavar="D", help="The least distance between open sites.")
    ] = None
    set_back: Annotated[
        str | None, flag("--set-back", metavar="D", help="The least distance from a site to a client with demand.")
    ] = None
    quota: Annotated[
        list[str] | None,
        flag("--quota", metavar="COLUMN=A..B", help="The open sites for each value of a column. May repeat."),
    ] = None
    constraints: Annotated[
        list[str] | None, flag("--constraints", metavar="FILE", help="A table of your own linear rules. May repeat.")
    ] = None
    round: Annotated[str | None, flag("--round", metavar="down|nearest", help="Round every distance.")] = None
    sites: Annotated[str | None, flag("--sites", metavar="FILE", help="The sites, if FILE holds only clients.")] = None
    distances: Annotated[str | None, flag("--distances", metavar="FILE", help="From clients to sites.")] = None
    links: Annotated[str | None, flag("--links", metavar="FILE", help="For -r: distances between sites, or pairs.")] = (
        None
    )
    areas: Annotated[
        str | None, flag("--areas", metavar="FILE", help="Polygons, whose columns the places in them take.")
    ] = None
    clip: Annotated[bool, flag("--clip", help="Drop the places that lie in no area.")] = False
    column: Annotated[
        list[str] | None, flag("--column", metavar="ROLE=NAME", help="Name a column, or none. May repeat.")
    ] = None
    encoding: Annotated[str | None, flag("--encoding", metavar="NAME", help="The files' code page, if not UTF.")] = None
    decimal: Annotated[str | None, flag("--decimal", metavar=".|,", help="The tables' decimal mark.")] = None
    crs: Annotated[str | None, flag("--crs", metavar="CODE", help="What x and y are, if a file does not say.")] = None
    layout: Annotated[
        str | None, flag("--layout", metavar="places|pairs|matrix|network", help="What a table is, if in doubt.")
    ] = None
    unit: Annotated[
        str | None, flag("--unit", metavar="UNIT", help="What given distances are in: s, min, m, km...")
    ] = None
    merge_cells: Annotated[
        str | None, flag("--merge-cells", metavar="N", help="Make one client of N by N cells of a grid.")
    ] = None
    snap: Annotated[str | None, flag("--snap", metavar="node|edge|door", help="Where places go on the roads.")] = None
    speed: Annotated[
        str | None, flag("--speed", metavar="V", help="Such as 40km/h: turn the clients' trips into minutes.")
    ] = None
    walk: Annotated[str | None, flag("--walk", metavar="V", help="Such as 4km/h: from a place to its road.")] = None

    def load(self, file: str) -> "Loaded":
        from .._read import Reading, load
        from .._read.remarks import Doubt

        columns = assignments(self.column, "--column", "ROLE=NAME")
        merge: Any = whole(self.merge_cells)
        options = self.encoding, self.decimal, self.crs, self.layout, merge, self.snap, self.clip
        loaded = load(file, self.sites, self.distances, self.links, self.areas, Reading(columns, *options, vars(self)))
        return loaded._replace(remarks=[*loaded.remarks, *(("the command", Doubt(each)) for each in overridden.get())])

    def files(self, file: str) -> tuple[str | None, ...]:
        repeated = *(self.terrain or ()), *(self.constraints or ())
        return file, self.sites, self.distances, self.links, self.areas, *repeated

    def settings(self, loaded: "Loaded") -> dict[str, Any]:
        """Return the problem settings that were given on the command line."""
        from .._core.settings import RULES

        flags = vars(self) | {"kind": self.problem}
        settings = {key: flags[key] for key in RULES if flags[key] not in (False, [])}
        settings |= {key: flags[key] or None for key in ("min_spacing", "set_back")}
        settings |= {key: whole(flags[key]) for key in ("p", "max_hops", "cover_times")}
        for key in ("open", "closed"):
            known = loaded.places.sites.index  # an id may itself hold a comma
            names = [name for text in getattr(self, key) or () for name in ([text] if text in known else words([text]))]
            settings[key] = names or None
        return {key: value for key, value in settings.items() if value is not None}

    def idle_flags(self, problem: "Problem") -> list[str]:
        """Return a warning for each flag that has no effect, which suggests that another flag is missing."""
        kind, spaced = find_kind(problem.kind, problem.cover_radius is not None), self.min_spacing is not None
        if self.links and not (kind.has_links or spaced):
            raise InputError(f"the {kind.name} problem has no links; leave out --links")
        idle = {
            "--cover-radius has no effect without --problem cover or set-cover": self.cover_radius and not kind.covers,
            "--terrain has no effect without -r or a cover radius": self.terrain
            and problem.r is None
            and not kind.covers,
            "--links has no effect without -r": self.links and problem.r is None and not (spaced or kind.spreads),
            "--budget has no effect, as no site has a cost": self.budget and not kind.prices(problem.costs).any(),
        }
        return [text for text, applies in idle.items() if applies]


@dataclass
class Limits:
    time_limit: Annotated[
        float | None,
        flag("--time-limit", metavar="S", help="Seconds for each solve. Default: 3600, and 60 for your own code."),
    ] = None
    clock: Annotated[
        str, flag("--clock", metavar="wall|cpu", help="What limits and reported times count. Default: wall.")
    ] = "wall"
    iterations: Annotated[int | None, flag("--iterations", metavar="N", help="Stop a heuristic after so many.")] = None
    gap: Annotated[
        str | None, flag("--gap", metavar="SHARE", help="Stop a proof once its gap is this small: 0.01 or 1%.")
    ] = None
    workers: Annotated[
        int, flag("--workers", metavar="N", help="Threads of a proof, or starts of a heuristic. Default: 1.")
    ] = 1
    option: Annotated[
        list[str] | None, flag("--option", metavar="NAME=VALUE", help="A method's parameter. May repeat.")
    ] = None
    solver: Annotated[str | None, flag("--solver", metavar="NAME", help="A Pyomo solver for the formulations.")] = None
    solver_option: Annotated[
        list[str] | None, flag("--solver-option", metavar="NAME=VALUE", help="Passed to the MIP solver. May repeat.")
    ] = None
    verbose: Annotated[bool, flag("--verbose", help="Show the log, with the MIP solver's, on standard error.")] = False
    warm_up: Annotated[bool, flag("--warm-up", help="Call your own code once before its clock starts.")] = False
    no_reduce: Annotated[
        bool, flag("--no-reduce", help="Solve a formulation as published, without our reduction and cuts.")
    ] = False
    jobs: Annotated[int | None, flag("--jobs", metavar="N", help="Local processes to spread the work over.")] = None
    scheduler: Annotated[str | None, flag("--scheduler", metavar="ADDRESS", help="Spread the work over Dask.")] = None

    def keywords(self) -> dict[str, Any]:
        options: dict[str, Any] = assignments(self.option, "--option", "NAME=VALUE")
        options |= ({"solver": self.solver} if self.solver else {}) | ({"reduce": False} if self.no_reduce else {})
        return {
            "time_limit": self.time_limit,
            "clock": self.clock,
            "iterations": self.iterations,
            "gap": self.gap,
            "workers": self.workers,
            "options": options,
            "solver_options": assignments(self.solver_option, "--solver-option", "NAME=VALUE"),
            "verbose": self.verbose,
            "warm_up": self.warm_up,
        }

    @property
    def where(self) -> "Where":
        return self.scheduler or self.jobs


@dataclass
class Answers:
    """What `solve` and `check` report about a plan, and where they save it."""

    outputs: Annotated[
        list[Path] | None,
        flag(
            "-o",
            "--output",
            metavar="OUT",
            help="Save as .html .xlsx .json .csv .geojson .gpkg .kml .gpx .png .svg .pdf. May repeat.",
        ),
    ] = None
    save_sites: Annotated[
        list[Path] | None,
        flag("--save-sites", metavar="OUT", help="Save the open sites alone, as .csv or .gpx. May repeat."),
    ] = None
    title: Title = None
    within: WithinFlag = None
    group_by: Annotated[
        str | None, flag("--group-by", metavar="COLUMN", help="Report the service for each value of this column.")
    ] = None
    build_order: Annotated[bool, flag("--build-order", help="Also say in which order to build the new sites.")] = False

    @property
    def paths(self) -> list[Path]:
        return [*(self.outputs or ()), *(self.save_sites or ())]

    @property
    def limits(self) -> list[str] | None:
        return series(self.within, "--within") if self.within else None


@dataclass
class Study:
    """The flags that `compare` and `bench` have in common."""

    methods: MethodNames = None
    program: Annotated[
        list[str] | None,
        flag(
            "--program",
            metavar="NAME=COMMAND",
            help="Your executable, with {matrix} or {file}, and {p} {r} {seed} {time_limit}. May repeat.",
        ),
    ] = None
    plans: Annotated[
        list[Path] | None, flag("--plans", metavar="FILE", help="A table of runs that were made elsewhere. May repeat.")
    ] = None
    warm_start: Annotated[str | None, flag("--warm-start", metavar="METHOD|none", help="As for solve.")] = None
    proofs: Annotated[
        Path | None, flag("--proofs", metavar="DIR", help="Keep certificates of the optima here, and verify them.")
    ] = None
    certify_time_limit: Annotated[
        float | None, flag("--certify-time-limit", metavar="S", help="Seconds for the proof of each optimum.")
    ] = None
    by: Annotated[str, flag("--by", metavar="method|instance", help="What a row is. Default: method.")] = "method"
    runs: Annotated[Path | None, flag("--runs", metavar="OUT", help="Also save the table of single runs.")] = None
    gap_plot: Annotated[
        Path | None, flag("--gap-plot", metavar="OUT", help="Save the mean gap over time, as .png .svg .pdf.")
    ] = None
    time_to_target: Annotated[
        Path | None, flag("--time-to-target", metavar="OUT", help="Save that plot, as .png .svg .pdf.")
    ] = None
    target_gap: Annotated[
        str | None, flag("--target-gap", metavar="SHARE", help="Stop a run this close to the reference value: 0.5%.")
    ] = None
    columns: Annotated[
        str | None, flag("--columns", metavar="KEY,..", help="The columns to show, as in deviation_percent,seconds.")
    ] = None

    @property
    def named_methods(self) -> list[str] | None:
        return [word for word in words(self.methods) if word != "none"] if words(self.methods) else None

    @property
    def programs(self) -> dict[str, str]:
        for text in self.program or ():
            if not re.match(r"[^\s=/]+( [^\s=/-][^\s=/]*)*\s*=", text):
                raise InputError(f"--program {quoted(text)} has no name; write --program 'NAME=COMMAND'")
        programs = assignments(self.program, "--program", "NAME=COMMAND")
        if len(programs) < len(self.program or ()):
            raise InputError("two programs have the same name; rename one")
        return programs


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of a dataclass parameter as a separate option."""
    signature = inspect.signature(command)
    groups = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if each.annotation in (Inputs, Limits, Answers, Study)
    }

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
        if Inputs not in groups.values() and overridden.get():  # otherwise they are among the problem's warnings
            from .display import say

            say(overridden.get(), "warning: ")
        command(**values)

    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in signature.parameters.items()
        for each in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]
    vars(gathered)["__signature__"] = signature.replace(parameters=parameters)
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered
