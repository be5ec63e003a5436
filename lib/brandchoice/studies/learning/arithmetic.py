"""What the cells of Tables 1 and 2 imply for one another."""

import numpy as np
import pandas as pd


def implied(
    printed: pd.DataFrame, rounding: pd.DataFrame, history: int
) -> tuple[pd.DataFrame, tuple[pd.DataFrame, pd.DataFrame]]:
    """The t ratios, limits, R² and error of α; and how far the inputs' rounding can move them."""
    rounding = rounding.assign(n=0.0)
    low, high = printed - rounding, printed + rounding
    ends = _implied(low, high, history), _implied(high, low, history)
    return _implied(printed, printed, history), ends


def _implied(up: pd.DataFrame, down: pd.DataFrame, history: int) -> pd.DataFrame:
    """Each result rises with the cells that it takes from `up`, and falls with those of `down`."""
    total = (1 - down["λ"] ** history) / (1 - down["λ"])
    variance = up["Σe²/n"] / (up["n"] - 2) / (1 - down["ρ(α, β)"] ** 2)
    return pd.DataFrame(
        {
            "t of α": up["α"] / down["s.e. of α"],
            "t of β": up["β"] / down["s.e. of β"],
            "floor": up["α"] / (1 - up["λ"]),
            "ceiling": (up["α"] + up["β"]) / (1 - up["λ"]),
            "R²": up["t of β"] ** 2 / (up["t of β"] ** 2 + up["n"] - 2),
            "s.e. of α": np.sqrt(variance) / total,
        }
    )
