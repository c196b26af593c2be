import numpy as np
import pytest

from aoi_agents.reporting import schedule
from aoi_agents.reporting.schedule import ScoreSchedule, Stopwatch

LAST = 1_000_000
TRAINING_SECONDS = 100


def scored_steps(seconds_per_score, first=0):
    plan = ScoreSchedule(first, LAST)
    steps = []
    for step in np.linspace(first, LAST, 101)[1:-1].astype(int):
        if plan.is_due(step, TRAINING_SECONDS * (step - first) / (LAST - first)):
            plan.note_score(step, seconds_per_score)
            steps.append(step)
    return np.array([*steps, LAST])


def test_the_scores_are_spaced_geometrically():
    """Six of them have the ratio 100^(1/5) = 2.5, and each is put off to the next hundredth of the run."""
    steps = scored_steps(0.5)
    assert steps[1:] / steps[:-1] == pytest.approx([2.5] * 5, abs=0.5)


@pytest.mark.parametrize("seconds", [0.001, 0.2, 0.5])
def test_most_scores_fall_into_the_first_quarter(seconds):
    assert np.mean(scored_steps(seconds) <= LAST / 4) > 0.5


@pytest.mark.parametrize("seconds", [0.001, 0.2, 0.5, 2])
def test_the_scores_keep_within_their_share_of_the_time(seconds):
    assert seconds * (len(scored_steps(seconds)) - 1) <= 0.025 * TRAINING_SECONDS


def test_a_slow_score_is_made_at_the_start_and_the_end_alone():
    assert scored_steps(60).tolist() == [LAST // 100, LAST]


def test_one_slow_score_does_not_end_the_curve():
    plan = ScoreSchedule(0, LAST)
    for step, seconds in [(10_000, 0.1), (20_000, 0.1), (40_000, 1.5)]:
        plan.note_score(step, seconds)
    assert plan.is_due(100_000, TRAINING_SECONDS / 10)


def test_a_resumed_run_goes_on_at_the_same_ratios():
    steps = scored_steps(0.001, first=LAST // 4)
    assert (steps[1:] / steps[:-1]).min() > 1.2
    assert len(steps) > 4


def test_the_stopwatch_keeps_the_two_times_apart(monkeypatch):
    clock = iter([0, 10, 11, 31, 33])
    monkeypatch.setattr(schedule.time, "perf_counter", lambda: next(clock))
    stopwatch = Stopwatch()
    for _ in range(2):
        with stopwatch.running():
            pass
    monkeypatch.undo()
    assert (stopwatch.seconds, stopwatch.seconds_stopped) == (3, 30)
