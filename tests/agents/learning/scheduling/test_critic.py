import numpy as np
import torch

from aoi_agents.learning.scheduling.critic import Critic, spans_of


def test_the_spans_of_a_source():
    assert spans_of(torch.tensor([[1, 3, 7, 0, 9, 4]])).tolist() == [[[6, 4, 6, 2], [4, 0, 4, 1]]]


def test_the_gain_that_is_seen_does_not_depend_on_the_arrivals():
    critic = Critic(np.array([0.25, 0.75]), horizon=3.0, width=8)
    torch.nn.init.ones_(critic.scorer.out.weight)
    ages = torch.tensor([[1.0, 3, 7, 2, 4, 4]] * 2)
    next_ages = torch.tensor([[2.0, 4, 4, 3, 5, 5], [0, 4, 4, 0, 5, 5]])
    forwards = torch.tensor([1, 1])
    without, with_arrivals = critic.compare(ages, forwards, torch.zeros(2), next_ages, torch.zeros(2)).seen_gains
    assert torch.isclose(without, with_arrivals)
