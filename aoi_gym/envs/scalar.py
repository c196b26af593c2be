"""The Gymnasium environments of one system: `AoIRelay-v0`, `AoINetwork-v0` and `AoICustom-v0`.

Most training scripts step one of these, so each has a `step` of its own that avoids the fixed cost of array operations.
A test holds each to the vector environment of one copy, which plays the same trajectory from the same seed.
"""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.envs import arguments, curriculum, rendering
from aoi_gym.envs.meter import RUNNING_METERS
from aoi_gym.envs.slot_log import Entry, LogsSlots, SlotLog
from aoi_gym.model import (
    O_N,
    Actions,
    Ages,
    CustomSystem,
    Flags,
    Floats,
    Network,
    RelaySystem,
    States,
    System,
    advance,
    advance_packed,
    ages_of,
    has_arrival,
    own_action,
    parameters_of,
    pick,
    set_ages,
)
from aoi_gym.sampling import streams
from aoi_gym.sampling.stepping import stepper_for
from aoi_gym.sampling.streams import realisation_of, row_of
from aoi_gym.support import compiled

Observation = NDArray[np.float32]
StepResult = tuple[Observation, float, bool, bool, dict[str, Any]]

_SLOTS_DRAWN_AHEAD = 256  # part of the seeded trajectories, as an unseeded reset goes on from there


class Move(NamedTuple):
    """A slot as it really was, whatever wrappers and caps made of it. Each array is a batch of one."""

    before: States
    actions: Actions
    after: States


class _ScalarEnv(LogsSlots, gym.Env[Observation, Any]):
    """All but the step. A subclass keeps `_state` as a tuple or as an array, and never writes into it."""

    metadata = rendering.metadata()

    def __init__(self, system: System, observation_cap: int | None, render_mode: str | None) -> None:
        self.metadata = dict(self.metadata)  # Gymnasium 1.2's vector environments write into it
        self.render_mode = render_mode
        self._renderer = rendering.renderer_for(render_mode, system)
        self._cap = arguments.check_cap(observation_cap)
        self.observation_space = system.observation_space(self._cap)  # type: ignore[assignment]
        self.action_space = system.action_space()
        self._state: Any = None
        self._elapsed = 0
        self._last_entry: tuple[Any, ...] | None = None
        self._adopt(system)
        self.slot_log = SlotLog(system.layout.width)

    @property
    def system(self) -> Any:
        """What is played. Assigning another one, with the same spaces, takes effect from the next slot."""
        return self._system

    @system.setter
    def system(self, system: System) -> None:
        self._change("system", system)

    @property
    def last_move(self) -> Move | None:
        """The last slot that was played."""
        if self._last_entry is None:
            return None
        entry = Entry(*self._last_entry)
        return Move(np.array([entry.before]), np.array([entry.action]), np.array([entry.after]))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        states = arguments.start_states(options, 1, self._system)
        super().reset(seed=arguments.check_seed(seed))
        if self.slot_log.pages:
            self.slot_log.end_episodes([self._elapsed])
        self._state = tuple(states[0].tolist())
        self._elapsed = 0
        if self._renderer:
            self._renderer.show_reset(states)
        observation = self._system.observe(states[0], self._cap).astype(np.float32)
        return observation, self._start_info()

    def action_masks(self) -> Flags:
        """Which actions are useful now. With K channels, the K masks stand side by side, as `MaskablePPO` wants."""
        if self._state is None:
            raise arguments.NotResetError("call reset() before action_masks()")
        return self._system.action_masks(self._state)

    def whole_state(self) -> States:
        """The present state, with any hidden fields and no cap."""
        if self._state is None:
            raise arguments.NotResetError("call reset() before whole_state()")
        return np.array(self._state, np.int64)

    def render(self) -> Any:
        return self._renderer.render(0) if self._renderer else None

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()

    def _change(self, name: str, value: object) -> None:
        self._adopt(curriculum.changed(self._system, name, value))

    def _adopt(self, system: System) -> None:
        """A subclass also derives from the system what its step needs."""
        self._system: Any = system
        self._choices = {choice: choice for choice in range(system.layout.choices)}

    def _start_info(self) -> dict[str, Any]:
        return {}

    def _checked(self, action: Any) -> int:
        """The action on one channel as a plain int. The look-up takes any kind of number, quicker than a check."""
        if self._state is None:
            raise arguments.NotResetError("call reset() before step()")
        try:
            return self._choices[action]
        except (KeyError, TypeError):
            return int(arguments.check_actions(action, 1, self._system)[0])

    def _move(self, action: Any, state: Any, cost: float, info: dict[str, Any]) -> None:
        """Ends the slot in `state`."""
        self._elapsed += 1
        self._last_entry = (self._system, self._state, action, state, cost, self._elapsed)
        if self.slot_log.pages:
            self.slot_log.write(self._last_entry)
        for meter in RUNNING_METERS:
            meter.add(self._system, 1, cost)
        if self._renderer:
            self._renderer.show_slot([state], [action], {key: [value] for key, value in info.items()})
        self._state = state


class AoIRelayEnv(curriculum.RelaySettings, _ScalarEnv):
    """A source keeps a destination up to date, over a direct link or through a relay.

    Actions:
        0 (O_S) the source broadcasts, 1 (O_R) the relay forwards, 2 (O_N) nobody sends.
        All are legal everywhere; `action_masks()` marks the useful ones.

    Observation:
        The ages (Δ_S, Δ_R, Δ_D) after the slot's arrival, as float32.

    Reward:
        −Δ_D in the new state, less `transmit_cost` if somebody sent.

    Info:
        `arrival`, `relay_received`, `destination_received` (something fresher), and `aoi`, the new Δ_D.

    Start:
        (0, 1, 1), or `options={"ages": (s, r, d)}`.

    End:
        Never. The registered id truncates at 1,000 slots.

    Args:
        system: A `RelaySystem`.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".
        **parameters: In place of `system`: `p`, `p_sd`, `p_sr`, `p_rd` and `transmit_cost`. These and `system` are
            also attributes, which may be set while the environment runs.

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> env = gym.make("aoi_gym:AoIRelay-v0", p=0.5)
    >>> ages, info = env.reset(seed=0)
    >>> ages, reward, terminated, truncated, info = env.step(2)
    >>> reward
    -2.0
    """

    def __init__(
        self,
        *,
        system: RelaySystem | None = None,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **parameters: float,
    ) -> None:
        self._uniforms = np.empty((0, streams.UNIFORMS_PER_SLOT))
        self._coming_slots: list[list[bool]] = []
        self._drawn_from: np.random.Generator | None = None
        super().__init__(arguments.choose_relay(system, parameters), observation_cap, render_mode)

    def step(self, action: ArrayLike) -> StepResult:
        action = self._checked(action)
        if not self._coming_slots or self._drawn_from is not self._np_random:
            self._draw_ahead()
        arrival, sd_up, sr_up, rd_up = self._coming_slots.pop()
        s, r, d = self._state
        s, r, d, at_r, at_d = advance(s, r, d, action, arrival, sd_up, sr_up, rd_up)
        ages = (s, r, d)
        cost = d + (0.0 if action == O_N else self._system.transmit_cost)
        info = {"arrival": arrival, "relay_received": at_r, "destination_received": at_d, "aoi": d}
        self._move(action, ages, cost, info)
        if cap := self._cap:
            ages = (min(s, cap), min(r, cap), min(d, cap))
        return np.array(ages, np.float32), -cost, False, False, info

    def _adopt(self, system: System) -> None:
        super()._adopt(system)
        self._realise(len(self._coming_slots))

    def _draw_ahead(self) -> None:
        """The same numbers as `sampling.streams` draws, last slot first."""
        self._drawn_from = self.np_random
        self._uniforms = self._drawn_from.random((_SLOTS_DRAWN_AHEAD, streams.UNIFORMS_PER_SLOT))[::-1]
        self._realise(_SLOTS_DRAWN_AHEAD)

    def _realise(self, slots: int) -> None:
        chances = (self._system.p, *self._system.links)
        self._coming_slots = (self._uniforms[:slots, streams.UNIFORM_OF] < chances).tolist()


class AoINetworkEnv(curriculum.NetworkSettings, _ScalarEnv):
    """N sources share one or more channels to one destination.

    Actions:
        The M transmissions are numbered source by source, and M is silence. For relays, 2i is the broadcast of source
        i, 2i + 1 is its relay's forwarding, and 2N is silence. With K > 1 channels an action holds such a number for
        each channel, and where a source is named twice the first counts.
        All are legal everywhere; `action_masks()` marks the useful ones.

    Observation:
        The sources' observations side by side, as float32. For relays, the 3N ages (s₀, r₀, d₀, s₁, …).

    Reward:
        Minus the weighted mean of the sources' costs. A relay costs its new d, plus its `transmit_cost` if it sent.

    Info:
        For relays: `arrival`, N flags; `relay_received` and `destination_received`, for the sender on each channel;
        and `aoi`, the weighted mean of d. With any custom source: `state`, all fields, the hidden ones too.

    Start:
        Each source's own. For relays that is (0, 1, 1), or `options={"ages": ...}`; else `options={"state": ...}`.

    End:
        Never. The registered id truncates at 1,000 slots.

    Args:
        network: A `Network`. By default, three unlike relays on one channel.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> network = Network([RelaySystem()] * 4, channels=2)
    >>> gym.make("aoi_gym:AoINetwork-v0", network=network).action_space
    MultiDiscrete([9 9])
    """

    def __init__(
        self,
        *,
        network: Network | None = None,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        super().__init__(arguments.choose_network(network, unknown), observation_cap, render_mode)

    def step(self, action: ArrayLike) -> StepResult:
        observation, cost, info = self._step_relays(action) if self._has_tuned_step else self._step_any(action)
        if self._cap:
            observation = self._system.clip_ages(observation, self._cap)
        return observation, -cost, False, False, info

    def _step_any(self, action: ArrayLike) -> tuple[Observation, float, dict[str, Any]]:
        if self._state is None:
            raise arguments.NotResetError("call reset() before step()")
        actions = arguments.check_actions(action, 1, self._system)
        step = self._stepper.step(np.array([self._state]), actions, self.np_random)
        info = {key: values[0] if values.ndim > 1 else values.item() for key, values in step.info.items()}
        self._move(actions[0], step.states[0], step.costs.item(), info)
        return step.observations[0], step.costs.item(), info

    def _step_relays(self, action: ArrayLike) -> tuple[Observation, float, dict[str, Any]]:
        """Relays on one channel, in a single compiled call. That takes a third of the time of `_step_any`."""
        action = self._checked(action)
        before = np.asarray(self._state)
        ages = np.empty(len(before), np.int64)
        arrival = np.empty(len(self._shares), np.bool_)
        uniforms = self.np_random.random((len(self._shares), streams.UNIFORMS_PER_SLOT))
        aoi, cost, at_r, at_d = _play_slot(
            before, action, uniforms, self._chances, self._shares, self._prices, ages, arrival
        )
        info = {"arrival": arrival, "relay_received": at_r, "destination_received": at_d, "aoi": aoi}
        self._move(action, ages, cost, info)
        return ages.astype(np.float32), cost, info

    def _adopt(self, system: System) -> None:
        super()._adopt(system)
        layout = system.layout
        self._has_tuned_step = layout.relays_only and system.channels == 1
        if self._has_tuned_step:
            self._chances = streams.chances_of(parameters_of(system.sources))
            self._shares = layout.shares
            self._prices = layout.shares * layout.transmit_costs
        else:
            self._stepper = stepper_for([system])

    def _start_info(self) -> dict[str, Any]:
        return {} if self._system.layout.relays_only else {"state": np.array(self._state)}


@compiled
def _play_slot(
    before: Ages,
    action: int,
    uniforms: Floats,
    chances: Floats,
    shares: Floats,
    prices: Floats,
    after: Ages,
    arrival: Flags,
) -> tuple[float, float, bool, bool]:
    """Fills `after` and `arrival`. Returns the weighted age, the cost, and whether R and D received news."""
    aoi = 0.0
    paid = 0.0
    at_r = False
    at_d = False
    for i in range(len(shares)):
        own = own_action(action, i)
        realisation = realisation_of(uniforms[i, 0], uniforms[i, 1], uniforms[i, 2], row_of(chances, i))
        s, r, d = ages_of(before, i)
        s, r, d, by_r, by_d = advance_packed(s, r, d, own, realisation)
        set_ages(after, i, s, r, d)
        arrival[i] = has_arrival(realisation)
        aoi += shares[i] * d
        if own != O_N:
            paid = prices[i]
            at_r = by_r
            at_d = by_d
    return aoi, aoi + paid, at_r, at_d


class AoICustomEnv(_ScalarEnv):
    """A system whose rule for one slot is the user's own.

    Actions:
        The places of the names in the system's `actions`. `action_masks()` marks those that it calls useful.

    Observation:
        The fields of the state that are not hidden, in order, as float32.

    Reward:
        Minus the slot's cost.

    Info:
        `state`: the whole state, with the hidden fields, as the system's own `NamedTuple`.

    Start:
        The system's `start`, or `options={"state": ...}`.

    End:
        Never. The registered id truncates at 1,000 slots.

    Args:
        system: A `CustomSystem`.
        observation_cap: Clips the observed fields that the system lists in `ages`, and nothing else.
        render_mode: "ansi", or "rgb_array" and "human" for a picture of the same text.

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> from aoi_gym import catalog
    >>> env = gym.make("aoi_gym:AoICustom-v0", system=catalog.harvesting(RelaySystem()))
    >>> observation, info = env.reset(seed=0)
    >>> info["state"].battery
    0
    """

    def __init__(
        self,
        *,
        system: CustomSystem | None = None,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        super().__init__(arguments.choose_custom(system, unknown), observation_cap, render_mode)

    def step(self, action: ArrayLike) -> StepResult:
        action = self._checked(action)
        system = self._system
        _, state, cost = pick(system.outcomes(self._state, action), self.np_random.random())
        info = {"state": system.state_from(state)}
        self._move(action, state, cost, info)
        observation = np.array(state, np.float32)
        if self._cap or system.hidden:
            observation = system.observe(observation, self._cap)
        return observation, -cost, False, False, info

    def _start_info(self) -> dict[str, Any]:
        return {"state": self._system.state_from(self._state)}
