"""CBC_OPERATIONS is the least number of operations for the three rules together, a third of which
the mode content-aware gets as well, and CBC_SEED the seed."""
import os
from random import Random

import pytest

from differential import clocks, faults, steps, visits
from differential.world import World

RULES = ("coarse", "fine", "row")
SEED = os.environ.get("CBC_SEED", "2006")
OPERATIONS = int(os.environ.get("CBC_OPERATIONS", 9000)) / len(RULES)
STEPS_IN_A_SCHEMA, RACES_OF_EACH_KIND = (20, 1) if OPERATIONS < 10_000 else (200, 2)
VISITS = (visits.pooled_visits, visits.any_visits, visits.tenants_take_turns, visits.backends_change_hands,
          visits.types_change, clocks.rows_expire)
# The rules start at different outages, so that even the shortest runs cover them all between them.
LEAST_SCHEMAS = -(-len(faults.OUTAGES) // len(RULES))


def local_hits_of(world):
    return [site.edge.metric("local_hits_total") for site in world.sites if world.local]


def live_through_schema(world, seed, outage):
    random = Random(seed)
    world.new_schema(random)
    local_hits = local_hits_of(world)
    plan = random.choices(list(steps.WEIGHTS), list(steps.WEIGHTS.values()), k=STEPS_IN_A_SCHEMA)
    plan += [*faults.RACES * RACES_OF_EACH_KIND, *VISITS * (STEPS_IN_A_SCHEMA // 20), outage]
    random.shuffle(plan)
    for number, step in enumerate(plan):
        world.trail.append((world.state, "step", f"{seed}/{number} {step.__name__}"))
        # Timing decides how much chance a step uses, which must not change the steps after it.
        step(world, Random(f"{seed}/{number}"))
        if step is outage:
            for site in world.sites:
                site.await_hits()
    if world.local:  # An edge that is restarted counts from zero.
        world.counts["local hits"] += sum(max(0, b - a) for a, b in zip(local_hits, local_hits_of(world)))
    world.counts.update(schemas=1, races=len(faults.RACES) * RACES_OF_EACH_KIND, outages=1)


def outage_of(rule, schema):
    if rule in RULES:
        return faults.OUTAGES[(RULES.index(rule) * LEAST_SCHEMAS + schema) % len(faults.OUTAGES)]
    outages = (faults.local_database_restarted, *faults.OUTAGES)
    return outages[schema % len(outages)]


@pytest.mark.parametrize("rule", [*RULES, "content-aware"])
def test_no_answer_is_outside_the_promises(rule):
    with World() as world:
        world.start(rule)
        counts = world.counts
        while counts["schemas"] < LEAST_SCHEMAS or counts["operations"] < OPERATIONS:
            live_through_schema(world, f"{SEED}/{rule}/{counts['schemas']}",
                                outage_of(rule, counts["schemas"]))
        counts["backends taken over"] = sum(site.traffic.takeovers for site in world.sites)
    print(f"\n{rule}, seed {SEED}:", ", ".join(f"{count} {what}" for what, count in sorted(counts.items())))
    assert counts["hits"] > counts["reads"] / 5, "too few reads were hits for the run to prove anything"
    assert rule in RULES or counts["local hits"] > counts["reads"] / 10, "too few hits were local"
    assert counts["errors"] < counts["reads"] / 4, "too many reads failed for the run to prove anything"
    assert counts["stale but allowed"], "no edge was ever behind, so the faults had no effect"
    assert counts["backends taken over"], "no client ever had another's backend"
    assert counts["local sets"], "no SET was answered at an edge"
    assert counts["tenant hits"], "no read of a tenant's rows was a hit"
    assert counts["clock hits"] or rule == "content-aware", "no read that depends on the time was a hit"
    assert counts["expiries"], "no row expired between two reads"
