import pickle

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from aoi_gym.support import EventLog


def points(folder):
    return [(point.step, point.value) for point in EventAccumulator(str(folder)).Reload().Scalars("gap")]


def test_a_pickled_log_goes_on_with_the_run(tmp_path):
    log = EventLog(tmp_path)
    log.scalars({"gap": 3}, 10)
    pickle.loads(pickle.dumps(log)).scalars({"gap": 2}, 20)
    assert points(tmp_path) == [(10, 3), (20, 2)]


def test_a_resumed_run_hides_what_was_written_past_its_first_step(tmp_path):
    first = EventLog(tmp_path, first_step=0)
    for step in (10, 20, 30):
        first.scalars({"gap": 1}, step)
    EventLog(tmp_path, first_step=10).scalars({"gap": 2}, 25)
    assert points(tmp_path) == [(10, 1), (25, 2)]
