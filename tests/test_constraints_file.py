"""`constraints.txt` pins everything that `make` installs, so that a fresh install gives the versions last tested."""

import re
import tomllib
from importlib.metadata import requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.site import PROJECT

LINES = [line for line in (PROJECT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]


def test_it_holds_names_and_versions_alone():
    assert [line for line in LINES if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_it_pins_each_dependency_within_its_bounds_and_what_the_product_needs_in_turn():
    pinned = {canonicalize_name(name): version for name, version in (line.split("==") for line in LINES)}
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    product = [Requirement(each) for each in project["dependencies"]]
    extras = [Requirement(each) for extra in project["optional-dependencies"].values() for each in extra]
    in_turn = [Requirement(each) for own in product for each in requires(own.name) or () if ";" not in each]
    for each in (each for each in (*product, *extras, *in_turn) if each.name != "bidloader"):
        version = pinned.get(canonicalize_name(each.name))
        assert version, f"{each.name} is not pinned. Run: make constraints"
        assert version in each.specifier, f"{each} is pinned at {version}. Run: make constraints"
