"""Prints the scores of a report."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from aoi_agents.storage import described_in
from aoi_experiments.cli.output import figure, print_table, say
from aoi_experiments.roster import LABELS
from aoi_gym import Network
from aoi_gym.model import Model, as_network

Row = dict[str, Any]


def in_words(model: Model) -> str:
    if isinstance(model, Network):
        alike = len(set(model.sources)) == 1
        size = f"{len(model):,} source{'s' * (len(model) > 1)}"
        return f"a network of {size}" + (f", each with {in_words(model.sources[0])}" * alike)
    return ", ".join(f"{name} = {value:g}" for name, value in asdict(model).items() if value or name != "transmit_cost")


def print_report(report: Row, closed_forms: bool = True) -> None:
    """A report's system or network, and its `agents` in the columns that they have."""
    model, scores = described_in(report), report["agents"]
    charged = any(source.transmit_cost for source in as_network(model).sources)
    if isinstance(model, Network):
        say(f"On {in_words(model)}")
        say()
        _print_network(scores, report["lower_bound"], charged)
    else:
        say(in_words(model))
        say()
        _print_one_source(scores, closed_forms, charged)
    for name, score in scores.items():
        if score.get("note"):
            say(f"{LABELS[name]}: {score['note']}.")
        if "measured_gap_percent" in score:
            gap = _with_interval(score["measured_gap_percent"], score["measured_ci95"], ".3f", "%")
            say(f"{LABELS[name]}: measured gap {gap}, {score['measured_note'] or 'by sampling'}.")


def _print_one_source(scores: dict[str, Row], closed_forms: bool, charged: bool) -> None:
    columns = ({"Closed form": "closed_form"} if closed_forms else {}) | {"Exact AoI": "exact"}
    columns |= {"Transmit rate": "transmit_rate", "Exact cost": "exact_cost"} if charged else {}
    simulated = any("simulated" in score for score in scores.values())

    def row(name: str, score: Row) -> Iterator[str]:
        yield LABELS[name] + (f" (c = {score['c']:.3g})" if name == "ratio" else "")
        yield from (figure(score.get(key)) for key in columns.values())
        if simulated:
            yield _with_interval(score["simulated"], score["ci95"])
        measured = (
            f" (measured {figure(score['measured_gap_percent'], '.3f', '%')})" if "measured_ci95" in score else ""
        )
        yield figure(score.get("gap_percent"), ".3f", "%") + measured

    print_table(
        ["Agent", *columns, *["Simulated (95%)"] * simulated, "Gap"], (list(row(*item)) for item in scores.items())
    )
    say()


def _print_network(scores: dict[str, Row], bound: Row, charged: bool) -> None:
    def row(name: str, score: Row) -> Iterator[str]:
        yield from (LABELS[name], _with_interval(score["average_aoi"], score.get("ci95")))
        yield from [figure(score["average_cost"])] * charged
        yield figure(max(score["source_aoi"]) if "source_aoi" in score else None, ".2f")
        yield _with_interval(score["gap_percent"], score["gap_ci95"], ".2f", "%")

    header = ["Agent", "Simulated AoI (95%)", *["Cost"] * charged, "Oldest source", "Gap over the bound"]
    print_table(header, (list(row(*item)) for item in scores.items()))
    say()
    say(f"Lower bound: {bound['lower']:.4f} ({bound['method']})")
    if bound["method"] == "price bound":
        say("A gap over it is an upper limit on the true gap: at two to four sources it is typically 6 to 11% loose.")


def _with_interval(value: float, half_width: float | None, form: str = ".4f", unit: str = "") -> str:
    return figure(value, form, unit) + ("" if half_width is None else f" ± {figure(half_width, form)}")
