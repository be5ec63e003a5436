"""The conda environment gives what the package and its extras need."""

import re
import tomllib
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def names(requirements):
    return {re.split("[<>=;]", each)[0].removesuffix("-base") for each in requirements}


def test_the_conda_environment_has_every_dependency_and_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [each for extra in project["optional-dependencies"].values() for each in extra]
    conda = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    *packages, through_pip = conda
    assert names(project["dependencies"] + extras) <= names(packages + through_pip["pip"])
