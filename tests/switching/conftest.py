import pytest

import brandchoice as bc


@pytest.fixture(scope="session")
def juice():
    return bc.datasets.store_orange_juice(54)


@pytest.fixture(scope="session")
def juice_fit(juice):
    return bc.ShareSwitching(juice.split(20)[0], ["price", "feature"]).fit()
