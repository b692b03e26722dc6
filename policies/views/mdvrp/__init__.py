"""The network's view of multi-depot collection.

Each route is built for the most remote waiting site, its *anchor*. The view holds the depot, the
anchor, the legal sites nearest the vehicle, and those most nearly on its way to the anchor or, once
that is served, home. Positions are relative to the vehicle, turned toward the depot, and scaled by
the nearest sites' distance, so the view is the same at any scale, turn or size.
"""

from types import MappingProxyType
from typing import Any

import numpy as np

from fleetgym.common.arrays import Floats
from fleetgym.common.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.masks import NO_ROUTE, Data, State
from fleetgym.envs.mdvrp.nodes import Tour
from fleetgym.envs.mdvrp.rules import MdvrpRules, tour_actions
from fleetgym.envs.plan import Plan
from fleetgym.envs.rules import Episodes
from fleetgym.policies.view import CONTEXT_ONLY, TokenBatch, View, bearing, heading, signed_log
from fleetgym.policies.views.mdvrp.candidates import (
    pick_depots,
    pick_stops,
    pick_surroundings,
    scale_of,
)
from fleetgym.policies.views.mdvrp.feature_names import (
    MIRRORED_CONTEXT,
    MIRRORED_TOKENS,
    ContextFeature,
    TokenFeature,
)
from fleetgym.policies.views.mdvrp.features import describe_depot, describe_route, describe_site
from fleetgym.policies.views.mdvrp.potential import estimate_potential, find_anchor, list_waiting
from fleetgym.policies.views.mdvrp.surroundings import (
    describe_neighbourhood,
    describe_spanning_tree,
)
from fleetgym.policies.views.mdvrp.tables import (
    TOKENS,
    DecisionPoint,
    InstanceTables,
    Scratch,
    instance_tables,
    new_scratch,
)

SHARE_WITH_FLEET_LIMIT = 0.25  # of the training instances
SHARE_ON_STREETS = 0.16


@inline_kernel
def _decision_point(
    data: Data, state: State, episodes: Episodes, tables: InstanceTables, scratch: Scratch, row: int
) -> tuple[DecisionPoint, int]:
    """Put an episode's candidates in `scratch.nodes`; return the decision and their number.

    Between routes, the choice of a depot is seen from the anchor.
    """
    slot = episodes.slot[row]
    waiting = list_waiting(data, state, tables, scratch, slot, row)
    anchor = find_anchor(data, episodes, tables, scratch, row, waiting)
    if state.depot[row] == NO_ROUTE:
        shown = pick_depots(data, episodes, scratch, row, anchor, waiting)
        here, depot, target = anchor, scratch.nodes[0], anchor
    else:
        here, depot = state.here[row], state.depot[row]
        target = anchor if episodes.mask[row, anchor] else depot
        shown = pick_stops(data, state, episodes, scratch, row, (here, target, depot, waiting))
    times, plane = data.times[slot], data.plane[slot]
    scale = scale_of(data, scratch, slot, here, shown)
    room = max(data.load_limit[slot] - state.aboard[row] - data.load[slot, target], 1e-300)
    way_home = times[here, target] + data.homeward[slot, depot, target]
    if state.depot[row] == NO_ROUTE:
        way_home += times[depot, anchor]
    slack = max(data.duration_limit[slot] - state.clock[row] - way_home, 1e-3 * scale)
    axis = heading(plane[here], plane[depot if here != depot else anchor])
    at = DecisionPoint(slot, row, here, depot, anchor, target, waiting, room, slack, scale, axis)
    return at, shown


@kernel
def _fill(
    data: Data,
    state: State,
    episodes: Episodes,
    tables: InstanceTables,
    scratch: Scratch,
    token_batch: TokenBatch,
) -> None:
    for row in range(len(episodes.slot)):
        if episodes.done[row]:
            continue
        at, shown = _decision_point(data, state, episodes, tables, scratch, row)
        tokens, plane, choices = token_batch.tokens[row], data.plane[at.slot], 0
        for index, node in enumerate(scratch.nodes[:shown]):
            token_batch.actions[row, index] = node if scratch.offered[node] else CONTEXT_ONLY
            choices += scratch.offered[node]
        if choices == 1:
            continue
        count = pick_surroundings(data, scratch, at, shown)
        describe_route(data, state, episodes, tables, scratch, at, token_batch.context[row])
        describe_spanning_tree(data, scratch, at, shown, count, tokens)
        for index, node in enumerate(scratch.nodes[:shown]):
            token, (ahead, aside) = tokens[index], bearing(plane[at.here], plane[node], at.axis)
            reach = signed_log(data.times[at.slot, at.here, node] / at.scale)
            token[TokenFeature.POSITION_AHEAD] = ahead * reach
            token[TokenFeature.POSITION_ASIDE] = aside * reach
            token[TokenFeature.DIRECTION_AHEAD] = ahead
            token[TokenFeature.DIRECTION_ASIDE] = aside
            token[TokenFeature.TRAVEL] = reach
            if node < data.depots[at.slot]:
                describe_depot(data, state, tables, scratch, at, node, token)
            else:
                describe_site(data, state, tables, scratch, at, node, token)
                describe_neighbourhood(data, tables, scratch, at, count, node, token)


class MdvrpView(View[MdvrpRules]):
    """The view of `mdvrp`. `feature_names` lists what its tokens and context hold."""

    token_count = TOKENS
    token_features = len(TokenFeature)
    context_features = len(ContextFeature)
    mirrored_tokens = MIRRORED_TOKENS
    mirrored_context = MIRRORED_CONTEXT
    teacher_iterations = 100
    recipe = MappingProxyType({"method": "imitate", "label_share": 0.35, "reinforce_share": 0.15})
    discount, gae_lambda = 0.99, 0.9

    def __init__(self, rules: MdvrpRules) -> None:
        self.tables, self.scratch = instance_tables(rules.data), new_scratch(rules.action_count)

    @staticmethod
    def generator_options(rng: np.random.Generator, size: int) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if rng.random() < SHARE_WITH_FLEET_LIMIT:
            options["spare_vehicles"] = rng.uniform(0.0, 0.25)
        if rng.random() < SHARE_ON_STREETS:
            options["layout"] = rng.choice(["lattice", "roads"])
        return options

    def fill(self, rules: MdvrpRules, token_batch: TokenBatch) -> None:
        _fill(rules.data, rules.state, rules.episodes, self.tables, self.scratch, token_batch)

    def potential(self, rules: MdvrpRules) -> Floats:
        potential = np.empty(len(rules))
        estimate_potential(
            rules.data, rules.state, rules.episodes, self.tables, self.scratch, potential
        )
        return potential

    def demonstration(self, rules: MdvrpRules, slot: int, plan: Plan) -> list[int]:
        """The most remote route first, each in the direction that reaches its anchor sooner."""
        remoteness = self.tables.remoteness[slot]
        reversible = not rules.instances[slot].travel.has_matrix
        tours: list[Tour] = []
        for depot, stops in rules.instances[slot].nodes.tours(plan):
            late = 2 * int(remoteness[list(stops)].argmax()) > len(stops) - 1
            tours.append((depot, stops[::-1] if late and reversible else stops))
        tours.sort(key=lambda tour: -remoteness[list(tour[1])].max())
        return tour_actions(tours)


VIEW = MdvrpView
