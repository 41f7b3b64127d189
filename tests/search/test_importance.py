import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution

from ecgnet.search.importance import importance

SPACE = {name: FloatDistribution(1e-4, 1, log=True) for name in "abcd"} | {"e": CategoricalDistribution(["x", "y"])}


def shares_for(score, seed, trials=20):
    rng, found = np.random.default_rng(seed), []
    for _ in range(trials):
        params = {name: 10 ** rng.uniform(-4, 0) for name in "abcd"} | {"e": str(rng.choice(["x", "y"]))}
        value = score(params) + rng.normal(0, 0.1)
        found.append(optuna.trial.create_trial(params=params, distributions=SPACE, value=value))
    return importance(found, sorted(found, key=lambda trial: -trial.value))


@pytest.mark.parametrize(
    ("key", "score"),
    [
        ("b", lambda params: np.log10(params["b"]) / 4),
        ("c", lambda params: -((np.log10(params["c"]) + 2) ** 2) / 4),
        ("e", lambda params: params["e"] == "y"),
    ],
    ids=["rising", "best inside its range", "a choice"],
)
def test_twenty_trials_find_the_one_key_that_matters(key, score):
    for seed in range(10):
        shares = shares_for(score, seed)
        assert next(iter(shares)) == key
        assert sum(shares.values()) == pytest.approx(1)


def test_a_few_trials_tell_nothing():
    assert shares_for(lambda params: params["a"], 0, trials=7) == {}
