"""A class name means one thing, and a folder stays small enough to take in at a glance."""

import ast
from collections import Counter, defaultdict

from tests.support.site import PROJECT

MODULES = [path.relative_to(PROJECT) for path in (PROJECT / "loader").rglob("*.py") if "migrations" not in path.parts]

# These classes give the OpenAPI document its names. Where one shares a name, it is that thing's JSON form.
API_MODELS = {"loader/portal/api/models.py", "loader/portal/api/nems_models.py"}


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for path in (path for path in MODULES if str(path) not in API_MODELS):
        for node in ast.parse((PROJECT / path).read_text()).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(str(path))
    assert "Verdict" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_no_folder_has_over_twenty_modules():
    sizes = Counter(str(path.parent) for path in MODULES if path.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > 20} == {}
