"""The view while covering: each possible host of the site, and whom else it would shut out."""

from fleetgym.envs.arrays import Features
from fleetgym.envs.coverage.instance import NOBODY
from fleetgym.envs.coverage.steps import COVERING, Data, State, can_host
from fleetgym.envs.kernel import inline_kernel, kernel
from fleetgym.envs.rules import Episodes
from fleetgym.policies.view import ABSENT, Glimpse, squashed
from fleetgym.policies.views.coverage.atlas import TOKENS, Atlas

AMPLE_LOAD = 1.0  # of feature 31: a vehicle with room for some six more such sites


@inline_kernel
def _host_count(data: Data, state: State, slot: int, row: int, site: int) -> int:
    count = 0
    for host in data.hosts[slot, data.first_host[slot, site] : data.first_host[slot, site + 1]]:
        count += can_host(data, state, slot, row, host, site)
        if count == TOKENS:
            break
    return count


@inline_kernel
def _describe_host(
    data: Data, state: State, atlas: Atlas, slot: int, row: int, host: int, token: Features
) -> None:
    site = state.here[row]
    amount, first = data.covered[slot, site], atlas.first_guest[slot]
    unit = max(amount, 1e-3 * atlas.prize[slot])
    aboard = data.load_limit[slot] - state.load[row, state.route[row, host]] - amount
    left = min(data.room[slot, host] - state.taken[row, host] - amount, aboard)
    claims = shut_out = stranded = 0.0
    for other in atlas.guests[slot, first[host] : first[host + 1]]:
        if other != site and state.waiting[row, other]:
            if not can_host(data, state, slot, row, host, other):
                continue
            wanted, count = data.covered[slot, other], _host_count(data, state, slot, row, other)
            claims += wanted / count
            shut_out += wanted / count * (wanted > left)
            stranded += wanted * (count == 1 and wanted > left)
    token[29] = 1.0
    token[30] = squashed(left / unit)
    token[31] = squashed(aboard / unit) / 2
    token[32] = squashed(max(0.0, claims - left) / unit)
    token[33] = squashed(shut_out / unit)
    token[34] = squashed(stranded / unit)


@kernel
def look_at_hosts(
    data: Data, state: State, episodes: Episodes, atlas: Atlas, glimpse: Glimpse
) -> None:
    for row in range(len(episodes.slot)):
        if episodes.done[row] or state.phase[row] != COVERING:
            continue
        slot, site, count = episodes.slot[row], state.here[row], 0
        contested, uncontested = True, NOBODY
        for host in data.hosts[slot, data.first_host[slot, site] : data.first_host[slot, site + 1]]:
            if episodes.mask[row, host] and count < TOKENS - 1:
                glimpse.actions[row, count] = host
                _describe_host(data, state, atlas, slot, row, host, glimpse.tokens[row, count])
                token = glimpse.tokens[row, count]
                contested &= token[32] > 0
                if token[32] == 0 and token[31] > AMPLE_LOAD:
                    uncontested = host
                count += 1
        if uncontested != NOBODY:  # it has room for all comers, so there is nothing to weigh
            glimpse.actions[row, :] = ABSENT
            glimpse.actions[row, 0] = uncontested
        elif contested:  # else a pass could only waste room
            glimpse.actions[row, count] = data.places[slot]
            glimpse.tokens[row, count, 35] = 1.0
        glimpse.context[row, 20] = 1.0
        glimpse.context[row, 21] = squashed(data.covered[slot, site] / atlas.prize[slot])
