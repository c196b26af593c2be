"""Who gets the channels, and at what price.

Each source bids what its best transmission gains over silence, and the K highest bids above 0 win. A source's *rival*
is the one that it would push off a channel by sending, and the rival's gain is its *price* (a Vickrey auction). A
source that is charged this price learns what its transmissions cost the others, without seeing their noise.
"""

from typing import NamedTuple

import numpy as np

from aoi_agents.learning.general.views import View, Viewer
from aoi_gym.model import Actions, Flags, Floats, Indices
from aoi_gym.support import compiled

NOBODY = -1
_OVERDUE_BID = 1e300  # above all others, and leaves room to rank those who bid it


class Auction(NamedTuple):
    """The outcome in n copies, for each of N sources."""

    wins: Flags
    rivals: Indices
    """`NOBODY` where a channel is to spare."""

    def of_rivals(self, values: Floats) -> Floats:
        """For each source, its rival's entry in (n, N) values, or 0."""
        return np.where(self.rivals == NOBODY, 0.0, np.take_along_axis(values, self.rivals, axis=1))


def hold_auction(bids: Floats, channels: int, fewest_senders: Indices) -> Auction:
    """A source that cannot send bids −∞. The first `fewest_senders` channels are also given to bids below 0."""
    return Auction(*_auction(bids, min(channels, bids.shape[1]), fewest_senders))


def guarded_actions(viewer: Viewer, view: View, bids: Floats, routes: Actions) -> Actions:
    """The own actions that follow from each source's bid and the transmission that it would make, under one guard.

    A source is *overdue* in each slot in which its oldest age is past its limit and is a square number. It then outbids
    the others, and its useful transmissions take turns, so no weights can starve it. The squares thin out, so the guard
    costs nothing in the long run where it is right never to send, or where some age grows whatever is sent.
    """
    if viewer.age_count and view.fields[..., : viewer.age_count].max(initial=0) > viewer.limits.min():
        bids = bids.copy()
        routes = routes.copy()
        _lift_overdue(view.fields[..., : viewer.age_count].max(axis=2), viewer.limits, view.allowed, bids, routes)
    wins = hold_auction(bids, viewer.channels, view.fewest_senders).wins
    return np.where(wins, routes, viewer.silence)


@compiled
def best_transmissions(scores: Floats, allowed: Flags) -> tuple[Floats, Actions]:
    """For (n, N, own actions) scores: by how much each source's best transmission beats silence, and which it is."""
    copies, sources, actions = scores.shape
    gains = np.full((copies, sources), -np.inf)
    routes = np.zeros((copies, sources), np.int64)
    for copy in range(copies):
        for source in range(sources):
            for action in range(actions - 1):
                gain = scores[copy, source, action] - scores[copy, source, actions - 1]
                if allowed[copy, source, action] and gain > gains[copy, source]:
                    gains[copy, source] = gain
                    routes[copy, source] = action
    return gains, routes


@compiled
def _auction(bids: Floats, channels: int, fewest_senders: Indices) -> tuple[Flags, Indices]:
    copies, sources = bids.shape
    wins = np.zeros((copies, sources), np.bool_)
    rivals = np.empty((copies, sources), np.intp)
    for copy in range(copies):
        last_winner = NOBODY
        first_loser = NOBODY
        for rank in range(channels + 1):
            best = NOBODY
            to_beat = -np.inf if rank < min(fewest_senders[copy], channels) else 0.0
            for source in range(sources):
                if bids[copy, source] > to_beat and not wins[copy, source]:
                    best = source
                    to_beat = bids[copy, source]
            if best == NOBODY:
                break
            if rank == channels:
                first_loser = best
            else:
                wins[copy, best] = True
            if rank == channels - 1 and to_beat > 0:
                last_winner = best
        for source in range(sources):
            rivals[copy, source] = first_loser if wins[copy, source] else last_winner
    return wins, rivals


@compiled
def _lift_overdue(oldest: Floats, limits: Floats, allowed: Flags, bids: Floats, routes: Actions) -> None:
    copies, sources = oldest.shape
    for copy in range(copies):
        for source in range(sources):
            age = int(oldest[copy, source])
            if age <= limits[source]:
                continue
            root = int(np.sqrt(age))
            if root * root != age:
                continue
            useful = np.flatnonzero(allowed[copy, source, :-1])
            if len(useful):
                # Sources that are overdue together take turns, and each one's routes do so from one turn to its next.
                bids[copy, source] = _OVERDUE_BID * (1 + (root + source) % sources)
                routes[copy, source] = useful[root // sources % len(useful)]
