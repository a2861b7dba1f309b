"""The proof of a set cover in which each client needs several sites: reduced-cost fixing, then branch and cut."""

from collections.abc import Generator

from mpif_base.arrays import CLOSED, FREE, Indices
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.monitor import Monitor
from mpif_base.numbering import Part

from ..bounds.set_cover import branch_and_cut
from ..bounds.set_cover.prices import Prices
from ..tree.incumbent import Incumbent
from ..tree.primal import Primal
from .exact import race_with_primal
from .options import Options
from .race import Runner

OPENING_TURNS = 10  # of the primal heuristic; a better plan fixes more sites


def solve(
    instance: Instance,
    monitor: Monitor,
    heuristic: Heuristic | None,
    start: Indices | None,
    options: Options,
    prices: Prices,
) -> bool:
    """Return False, after reporting the bound of the prices, if the problem is too large for branch and cut."""
    incumbent = Incumbent(instance, monitor, options.ceiling)
    incumbent.consider(start)
    incumbent.report(prices.bound)
    primal = Primal(heuristic, incumbent)
    for _ in range(OPENING_TURNS):
        if prices.bound < incumbent.cutoff and not monitor.stopped():
            primal.explore()
    status = Part.whole(instance).status()
    status[(status == FREE) & (prices.bound + prices.reduced_cost > incumbent.cutoff * (1 + 1e-9))] = CLOSED
    part = Part.whole(instance).restrict(status)
    if not branch_and_cut.fits(part.instance, incumbent.cutoff):
        return False
    incumbent.settle_for(options.gap)
    incumbent.follow(_search(part, incumbent, primal, options, prices.bound))
    return True


def _search(
    part: Part, incumbent: Incumbent, primal: Primal, options: Options, bound: float
) -> Generator[float, None, None]:
    yield bound
    tree = Runner("set cover", branch_and_cut.explore(part, incumbent), 1.0, "set cover")
    yield from race_with_primal([tree], incumbent, primal, options)
