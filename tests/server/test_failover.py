"""The failover benchmark, small."""

from support import failover


def test_a_killed_replica_and_a_crashed_database_lose_nothing(tmp_path, postgres, area):
    outcome = failover.run(tmp_path, postgres, area, reports=80, clients=8)
    assert (outcome.acknowledged, outcome.lost, outcome.wrong, outcome.unequal) == (80, 0, 0, 0)
