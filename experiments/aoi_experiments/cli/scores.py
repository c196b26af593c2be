"""Prints a report: its table, what the gaps are taken against, and the notes."""

import math
from collections.abc import Callable

from aoi_agents.scoring import Measured, Score
from aoi_experiments import systems
from aoi_experiments.cli.output import figure, print_table, say, with_interval
from aoi_experiments.report import Report

Columns = dict[str, Callable[[Score], str]]
"""For each title, how to write a score's cell."""

_KNOWS_MORE = "*"


def print_report(report: Report) -> None:
    print_scores(report)
    _print_reference(report)
    print_notes(report)


def print_scores(report: Report, closed_forms: bool = True) -> None:
    if report.is_exact:
        say(systems.in_words(report.system))
        columns = _exact_columns(report, closed_forms)
    else:
        say(f"On {systems.in_words(report.system)}")
        columns = _sampled_columns(report)
    rows = [
        [_row_label(report.label(name), score), *(cell(score) for cell in columns.values())]
        for name, score in report.scores.items()
    ]
    say()
    if rows:
        print_table(["Agent", *columns], rows)
        say()


def print_notes(report: Report) -> None:
    if any(score.reads_hidden_fields for score in report.scores.values()):
        say(f"{_KNOWS_MORE} It reads hidden fields, so it knows more than an agent in the environment can.")
    for name, score in report.scores.items():
        if score.note:
            say(f"{report.label(name)}: {score.note}.")
        if score.measured:
            say(f"{report.label(name)}: {_measured_in_words(score.measured, report)}.")
    for name, remark in report.remarks.items():
        say(f"{report.label(name)}: {remark}.")
    for reason in dict.fromkeys(report.left_out.values()):
        labels = [report.label(name) for name, own in report.left_out.items() if own == reason]
        say(f"Left out ({', '.join(labels)}): {reason}.")


def _print_reference(report: Report) -> None:
    reference = report.reference
    if reference is None:
        say(f"These are plain averages, with no gap: {report.note}.")
        return
    say(f"{reference.label}: {reference.value:{report.cost_format}} ({reference.method})")
    for caveat in reference.caveats:
        say(caveat)


def _row_label(label: str, score: Score) -> str:
    if score.c is not None:
        label += f" (c = {score.c:.3g})"
    if score.reads_hidden_fields:
        label += f" {_KNOWS_MORE}"
    return label


def _exact_columns(report: Report, closed_forms: bool) -> Columns:
    def number(value: float, form: str = ".4f", unit: str = "") -> str:
        """Without a reference, what is missing was never tried."""
        return figure(None if math.isnan(value) and not report.reference else value, form, unit)

    def gap(score: Score) -> str:
        exact = number(score.gap_percent, ".3f", "%")
        if score.measured:
            return f"{exact} (measured {figure(score.measured.gap_percent, '.3f', '%')})"
        return exact

    columns: Columns = {}
    if report.cost_is_age and closed_forms:
        columns["Closed form"] = lambda score: figure(score.closed_form)
    if report.cost_is_age:
        columns["Exact AoI"] = lambda score: figure(score.average_aoi)
    if report.has_transmit_cost:
        columns["Transmit rate"] = lambda score: number(score.transmit_rate)
    if report.has_transmit_cost or not report.cost_is_age:
        columns["Exact cost"] = lambda score: number(score.average_cost, report.cost_format)
    if any(score.simulated for score in report.scores.values()):
        columns["Simulated (95%)"] = lambda score: _simulated(score, report)
    if report.reference and not report.cost_is_age:
        columns["Gap in cost"] = lambda score: figure(score.gap_cost, report.cost_format)
    if _has_percentages(report):
        is_bound = report.reference and not report.reference.is_optimum
        columns["Gap over the bound" if is_bound else "Gap"] = gap
    return columns


def _sampled_columns(report: Report) -> Columns:
    columns: Columns = {}
    if report.cost_is_age:
        columns["Simulated AoI (95%)"] = _sampled_aoi
        if report.has_transmit_cost:
            columns["Cost"] = lambda score: figure(score.average_cost)
        columns["Oldest source"] = lambda score: figure(max(score.source_aoi, default=None), ".2f")
    else:
        columns["Simulated cost (95%)"] = lambda score: _sampled_cost(score, report)
        if report.reference:
            columns["Gap in cost"] = lambda score: figure(score.gap_cost, report.cost_format)
    if _has_percentages(report):
        columns["Gap over the bound"] = lambda score: with_interval(score.gap_percent, score.gap_ci95, ".2f", "%")
    return columns


def _has_percentages(report: Report) -> bool:
    """An age is above 0. Another cost's optimum need not be, and a percentage of it then means nothing."""
    reference = report.reference
    return report.cost_is_age or (reference is not None and not math.isnan(reference.gap_percent(reference.value)))


def _simulated(score: Score, report: Report) -> str:
    if score.simulated and score.cost_is_age:
        return with_interval(*score.simulated)
    return with_interval(score.simulated_cost, score.cost_ci95, report.cost_format)


def _sampled_cost(score: Score, report: Report) -> str:
    return with_interval(score.average_cost, score.cost_ci95, report.cost_format)


def _sampled_aoi(score: Score) -> str:
    return with_interval(score.average_aoi, score.simulated.ci95 if score.simulated else None)


def _measured_in_words(measured: Measured, report: Report) -> str:
    parts = []
    if not report.cost_is_age:
        parts.append(f"cost {with_interval(measured.average_cost, measured.cost_ci95)}")
    if report.reference and not report.cost_is_age:
        parts.append(f"gap in cost {figure(measured.gap_cost)}")
    if _has_percentages(report):
        parts.append(f"gap {with_interval(measured.gap_percent, measured.ci95, '.3f', '%')}")
    return f"measured {', '.join(parts)}, {measured.note or 'by sampling'}"
