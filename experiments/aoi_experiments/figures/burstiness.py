"""How far policies that were made for independent links fall behind as the links get burstier."""

from matplotlib.figure import Figure

from aoi_agents import RPAoR, SPAoR
from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_gym import RelaySystem, catalog, evaluate, solve
from aoi_gym.policies import Policy

RELAY = RelaySystem(p=1, p_sd=0.4, p_sr=0.8, p_rd=0.6)
CORRELATIONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
_EFFORT = 4  # so that a slow computer draws the same figure


def draw(figure: Figure) -> list[Row]:
    """The links are hidden, so the policies see (s, r, d) as on the plain relay. Every value is exact."""
    figure.set_size_inches(7.5, 3.4)
    left, right = figure.subplots(1, 2)
    rows = _scores()

    looks = {
        "sp": style.look("sp"),
        "rp": style.look("rp"),
        "independent": style.look("ratio", label="Optimum of independent links"),
        "observed": style.look("optimal", label="Optimum with the links observed"),
    }
    for agent, look in looks.items():
        own = [row for row in rows if row["agent"] == agent]
        left.plot(CORRELATIONS, [row["average_aoi"] for row in own], **look)
        if agent != "observed":
            right.plot(CORRELATIONS, [row["gap_percent"] for row in own], **look)

    correlation = "Correlation of a link from slot to slot"
    left.set(xlabel=correlation, ylabel=style.AOI_LABEL, title=style.system_title(RELAY))
    right.set(xlabel=correlation, ylabel="Gap (%)", title="Over the optimum with the links observed")
    lines, labels = left.get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside upper center", ncols=len(labels))
    return rows


def _scores() -> list[Row]:
    policies: dict[str, Policy] = {"sp": SPAoR(), "rp": RPAoR(), "independent": solve(RELAY).policy}
    rows: list[Row] = []
    for correlation in CORRELATIONS:
        system = catalog.bursty(RELAY, correlation)
        best = solve(system, effort=_EFFORT)
        averages = {name: evaluate(system, policy, effort=_EFFORT).average_cost for name, policy in policies.items()}
        averages["observed"] = best.average_cost
        for agent, average in averages.items():
            gap = best.gap_percent(average)
            rows.append({"correlation": correlation, "agent": agent, "average_aoi": average, "gap_percent": gap})
    return rows
