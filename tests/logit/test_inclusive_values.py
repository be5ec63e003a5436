"""The log-sum of a logit."""

import numpy as np

import brandchoice as bc
from logit_cases import random_panel


def test_the_log_sum_is_a_utility_less_its_log_probability():
    panel = random_panel(0, households=20, brands=3, longest=8, gaps=True)
    model, theta = bc.Logit(panel, ["price"]), np.array([-1.5, 0.3, -0.3])
    utilities = theta[0] * panel["price"] + [0.0, *theta[1:]]
    expected = utilities[panel.chosen] - np.log(model.predict(theta).to_numpy()[panel.chosen])
    assert not panel.available.all()
    np.testing.assert_allclose(model._engine.inclusive_values(theta), expected, atol=1e-10)
