import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from relume.grid import InputError
from relume.learning import Policy, Prices
from relume.learning.observations import BUS_COLUMNS, SWITCH_COLUMNS
from relume.sim import load_scenario
from relume.study import run
from support import TWO_FEEDERS, fault, grid, scenario

ID = "relume.learning:Restoration-v0"


def faulted(branches=TWO_FEEDERS, where=None, prices=None, **settings):
    """At 10 min bus b is faulted, for an hour. Each of a to e takes 100 kW."""
    script = scenario(grid(branches), fault(**where or {"bus": "b"}), duration="2h", **settings)
    env = gymnasium.make(ID, scenario=script, prices=prices)
    return env, *env.reset(seed=0)


def move(env, switch):
    return env.step(1 + env.unwrapped.switches.index(switch))


def ruled_out(env, info):
    return {env.unwrapped.switches[at - 1] for at in np.flatnonzero(info["action_mask"] == 0)}


def column(env, observation, name):
    values = observation["switches"][:, SWITCH_COLUMNS.index(name)].round(3).tolist()
    return {each: round(x, 3) for each, x in zip(env.unwrapped.switches, values, strict=True) if x}


def play_out(env, seed, choose):
    (_, info), total, ended = env.reset(seed=seed), 0, False
    while not ended:
        _, reward, ended, _, info = env.step(choose(info["action_mask"]))
        total += reward
    return total, info["scores"]


@pytest.mark.parametrize("name", ["demo", "storm"])
def test_gymnasium_s_checker_passes(name):
    check_env(gymnasium.make(ID, scenario=name).unwrapped)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_give_what_single_ones_do(mode):
    options = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    many = gymnasium.make_vec(ID, 2, mode, scenario="demo", **options)
    one = gymnasium.make(ID, scenario="demo")
    many.reset(seed=4), one.reset(seed=5)
    ended = False
    while not ended:
        _, rewards, _, _, infos = many.step(np.zeros(2, int))
        _, reward, ended, _, info = one.step(0)
        assert (rewards[1], infos["t_s"][1]) == (reward, info["t_s"])
    assert infos["scores"][1] == info["scores"]
    assert many.step(np.zeros(2, int))[4]["t_s"][1] == 1200
    many.close()


def test_an_episode_begins_at_the_trip_and_shows_what_the_control_room_knows():
    env, seen, info = faulted()
    # The indicators that are not set take a second to answer a poll.
    assert info["t_s"] == 601
    assert column(env, seen, "tripped") == {"S1-a": 1}
    assert column(env, seen, "borders_fault") == {"a-b": 1, "b-c": 1}
    assert column(env, seen, "picks_up") == {"S1-a": 0.8, "d-e": 0.8}
    assert column(env, seen, "drops") == {"S2-e": 0.2}
    live, suspect = (seen["buses"][:, BUS_COLUMNS.index(each)] for each in ("live", "suspect"))
    assert (live.tolist(), suspect.tolist()) == ([1, 0, 0, 0, 0, 1, 1], [0, 0, 1, 0, 0, 0, 0])
    assert ruled_out(env, info) == {"S1-a", "d-e"}


def test_a_trip_that_scada_misses_is_not_seen():
    outage = {"branch": "S1-a", "at": "0s", "lasts": "2h"}
    _, seen, _ = faulted("S1-a; a-b fixed; S2-e; b-e open", rtu_outages=[outage])
    assert seen["buses"][:, BUS_COLUMNS.index("live")].all()


def test_rewards_by_hand():
    env, *_ = faulted(prices=Prices(switch_operation_kwh=7))
    rewards = [move(env, each)[1] for each in ("a-b", "S1-a", "b-c", "d-e")]
    # A move takes 11 s, while 400, 400, 300 and 300 kW are dark.
    expected_kwh = [dark_kw * 11 / 3600 + 7 for dark_kw in (400, 400, 300, 300)]
    expected_kwh[0] += 400 / 3600  # before the first decision
    assert rewards == pytest.approx([-each / 1000 for each in expected_kwh])


def test_waiting_skips_to_news_or_to_a_review_after_a_quarter_hour():
    env, *_ = faulted()
    review_s, found_s, *later_s = (env.step(0)[4]["t_s"] for _ in range(5))
    assert review_s == 1501 < found_s < 2401
    # After the repair the crew closes the breaker, and nothing is left to decide.
    assert later_s == [found_s + 900, found_s + 1800, 7200]


def test_waiting_throughout_is_doing_nothing():
    total, scores = play_out(gymnasium.make(ID, scenario="demo"), 3, lambda mask: 0)
    alone = run("demo", "none", seed=3)
    assert scores.energy_not_supplied_kwh == pytest.approx(alone.energy_not_supplied_kwh)
    assert total == pytest.approx(-alone.energy_not_supplied_kwh / 1000)


def test_rewards_add_up_to_the_scores():
    chance = np.random.default_rng(0)
    env = gymnasium.make(ID, scenario=load_scenario("storm").lasting(3 * 3600))
    total, scores = play_out(env, 1, lambda m: chance.choice([0, chance.choice(m.nonzero()[0])]))
    harms = [
        (1, scores.energy_not_supplied_kwh),
        (1, scores.switch_operations),
        (20, scores.minutes_outside_limits),
        (200, scores.overload_trips),
        (500, scores.closures_onto_fault),
        (5000, scores.safety_violations),
    ]
    assert scores.switch_operations > 10
    assert total == pytest.approx(-sum(price * count for price, count in harms) / 1000)


@pytest.mark.parametrize("where", [{"bus": "b"}, {"branch": "b-c"}, {"branch": "S1-a"}])
def test_the_mask_agrees_with_a_graph_search(where):
    branches = f"{TWO_FEEDERS}; b-f; f-e open; f-d open; a-c open"
    env, seen, info = faulted(branches, where)
    names, chance = env.unwrapped.switches, np.random.default_rng(0)

    def harmful(closed):
        graph = nx.MultiGraph([("S1", "S2")])
        graph.add_nodes_from("abcdef")
        graph.add_edges_from(each.split("-") for each in closed)
        at = where.get("bus") or (where["branch"] in closed and where["branch"].split("-")[0])
        return not nx.is_forest(graph) or bool(at and nx.has_path(graph, "S1", at))

    for _ in range(200):
        closed = set(column(env, seen, "closed"))
        expected = {each for each in set(names) - closed if harmful(closed | {each})}
        # A faulted switch stays open even where both its ends are dark.
        assert ruled_out(env, info) == expected | ({where.get("branch")} - closed - {None})
        seen, *_, info = env.step(chance.choice(np.flatnonzero(info["action_mask"])[1:]))


def test_a_switch_that_breaks_no_load_is_opened_only_when_dead():
    env, _, info = faulted("S1-a; a-b; b-c load_break=false; S2-e; e-f load_break=false")
    assert ruled_out(env, info) == {"S1-a", "e-f"}


def test_a_masked_action_waits():
    env, *_ = faulted()
    info = move(env, "S1-a")[4]
    assert (info["result"], info["t_s"]) == ("masked", 1501)


def test_a_manual_switch_is_moved_once_its_crew_is_there():
    branches = "S1-a; a-b; b-c; c-d; S2-e; d-e open remote=false"
    env, seen, _ = faulted(branches, crews={"count": 2, "travel": "10min"})
    assert column(env, seen, "needs_crew") == {"d-e": 1}
    move(env, "b-c")
    while (info := move(env, "d-e")[4])["result"] == "no_crew":
        pass
    assert info["result"] == "done"
    assert 1211 < info["t_s"] < 1240


def test_the_seed_draws_the_fault_where_the_scenario_has_none():
    env = gymnasium.make(ID, scenario=scenario(grid(TWO_FEEDERS), duration="1h"))
    borders = [tuple(column(env, env.reset(seed=seed)[0], "borders_fault")) for seed in range(30)]
    assert set(borders) == {("S1-a",), ("a-b",), ("b-c",), ("c-d",), ("S2-e",)}
    assert tuple(column(env, env.reset(seed=7)[0], "borders_fault")) == borders[7]


def test_an_episode_that_needs_no_decision_has_one_step():
    env = gymnasium.make(ID, scenario=scenario(grid(TWO_FEEDERS)), random_fault=False)
    _, info = env.reset(seed=0)
    assert info["action_mask"].tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert env.step(0)[1:3] == (0, True)


def test_an_action_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match=r"there is no action -1\. Give 0 to 6"):
        faulted()[0].unwrapped.step(-1)


def test_a_policy_meets_in_a_run_what_it_met_in_its_episode():
    class Restless(Policy):
        def __init__(self):
            self.chance = np.random.default_rng(0)

        def act(self, observation, mask):
            return self.chance.choice([0, self.chance.choice(np.flatnonzero(mask))])

    storm, policy = load_scenario("storm").lasting(2 * 3600), Restless()
    _, scores = play_out(gymnasium.make(ID, scenario=storm), 2, lambda mask: policy.act(None, mask))
    assert scores.switch_operations
    assert run(storm, Restless(), seed=2) == scores
