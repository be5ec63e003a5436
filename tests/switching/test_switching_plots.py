import numpy as np
import pandas as pd
import pytest

import brandchoice as bc
from brandchoice.plots.style import render


def test_the_heat_map_writes_each_number_in_its_cell(juice_fit):
    texts = bc.plots.switching_heatmap(juice_fit).axes[0].texts
    cells = {text.get_position(): text.get_text() for text in texts}
    assert cells[2, 0] == f"{juice_fit.fractions().iloc[0, 2]:.1%}" and len(cells) == 16
    signed = bc.plots.switching_heatmap(juice_fit, "elasticities").axes[0].texts
    assert signed[0].get_text().startswith("−") and signed[1].get_text().startswith("+")


def test_the_flow_diagram_draws_bands_to_scale_and_keeps_names_as_text():
    names = [r"$\bad{$", "_b"]
    portions = pd.DataFrame([[0.5, 0.1], [0.25, 0.15]], names, names)
    fig = bc.plots.switching_flows(portions)
    corners = [band.get_paths()[0].vertices for band in fig.axes[0].collections]
    np.testing.assert_allclose([np.ptp(v[v[:, 0] == 1, 1]) for v in corners], [50, 10, 25, 15])
    assert any("75.0%\n25.0 switch in" in text.get_text() for text in fig.axes[0].texts)
    assert render(fig, "png") and render(bc.plots.switching_heatmap(portions, "portions"), "png")


def test_a_table_of_intervals_is_refused(juice_fit):
    with pytest.raises(bc.DataError, match="matrix of brands by brands"):
        bc.plots.switching_flows(juice_fit.portions(alpha=0.05))
