"""The manual is held to the product."""

import re
import shlex
import tomllib

import pytest

import loader
from loader.drop.tasks.metrics import Metrics
from loader.site.settings import Settings
from tests.support import samples
from tests.support.interface import codes, commands
from tests.support.reoffers import NAME, NOW, saved
from tests.support.site import PROJECT

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def page(name):
    return (PROJECT / "docs" / name).read_text()


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE)


def first_cells(name):
    return re.findall(r"^\| `([^`]+)` \|", page(name), re.MULTILINE)


def test_every_diagnostic_code_is_explained_with_its_level():
    known = {(message.code, message.level.name.lower()) for message in codes()}
    assert set(re.findall(r"^\| `(\S+)` \| (\w+) \| .+ \| .+ \|$", page("diagnostics.md"), re.MULTILINE)) == known


def test_every_setting_is_explained():
    assert first_cells("settings.md") == list(Settings.model_fields)


def test_every_metric_is_explained():
    assert {name.removesuffix("_total") for name in first_cells("operations.md") if name.startswith("bidloader_")} == {
        family.name for family in Metrics().registry.collect()
    }


def test_every_command_is_listed():
    listed = {re.match(r"[a-z -]*[a-z]", cell.split(" -")[0])[0] for cell in first_cells("commands.md")}
    assert listed == set(commands())


def test_the_example_file_is_accepted():
    (example,) = blocks("reoffer-format.md", "reoffer")
    verdict = loader.check(NAME, saved(example), registry=PROJECT / "samples" / "registry", at=NOW, strict=True)
    assert (verdict.diagnostics, [entry.period for entry in verdict.entries]) == ((), [14])


def test_the_example_nems_file_is_accepted():
    (example,) = blocks("nems-format.md", "csv")
    verdict = loader.check("offers.csv", saved(example), registry=samples.FOLDER / "nems-registry", at=NOW)
    assert (verdict.diagnostics, [entry.service for entry in verdict.entries]) == ((), ["ENERGY", "CON", "REGULATION"])


def test_the_support_guides_commands_give_what_it_shows(make_site):
    site = make_site(registry=samples.REGISTRY)
    samples.submit_all(site, "reoffers")
    site.run("run", "--once")
    examples = blocks("support.md", "console")
    assert examples
    for example in examples:
        command, *shown = example.splitlines()
        result = site.run(*shlex.split(command.removeprefix("$ bidloader")))
        printed = "".join(" ".join(line.split()) + "\n" for line in (result.out + result.err).splitlines())
        pattern = "".join(r"(.*\n)*" if line == "..." else re.escape(" ".join(line.split()) + "\n") for line in shown)
        status = int(shown[-1] == "They differ.")
        assert (result.status, bool(re.fullmatch(pattern, printed))) == (status, True), f"{command}\n{printed}"


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(PROJECT)
    (example,) = blocks("commands.md", "python")
    scope = {}
    exec(example, scope)
    assert scope["verdict"].errors


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_leads_to_every_page():
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in PAGES[0].read_text()] == []


def test_the_table_of_the_code_is_the_import_contract():
    (contract, *_) = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    layers = [name for layer in contract["layers"] for name in layer.split(" | ")]
    assert re.findall(r"^\| `loader/(\w+)", page("development.md"), re.MULTILINE) == layers
    assert {
        path.stem for path in (PROJECT / "loader").iterdir() if path.name[0] not in "_." and path.name != "py.typed"
    } == set(layers)


def test_the_files_that_the_manual_names_are_there():
    named = re.findall(r"`((?:loader|tests|grammar)/[\w/.]+)`", "".join(path.read_text() for path in PAGES))
    assert [name for name in named if not (PROJECT / name).exists()] == []
