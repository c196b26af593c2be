"""The learners for one custom system, and for networks with several channels or custom sources.

One neural net scores the actions of every source, from what that source shows (views.py, nets.py). The channels go to
the sources that gain most (auction.py). Each source then learns as if it were alone and paid for its channel, from its
own part of the reward (costs.py). loop.py plays and trains, dqn.py and ppo.py have the two losses, and agent.py plays a
trained net. One source alone is the case in which the channel is free.
"""
