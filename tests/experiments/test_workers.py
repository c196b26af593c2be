import os

from aoi_experiments import workers


def test_a_death_costs_only_its_own_task():
    def square(number):
        if number == 2:
            os._exit(1)
        workers.tell_parent(number)
        return number**2

    messages = []
    results = dict(workers.run_in_processes(square, [1, 2, 3], jobs=1, on_message=messages.append))
    assert isinstance(results.pop(2), workers.WorkerDiedError)
    assert results == {1: 1, 3: 9}
    assert messages == [1, 3]
