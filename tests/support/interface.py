"""What programs rely on, read from the product."""

import inspect
import re

import typer

import loader
from loader.cli.app import app
from loader.drop.tasks.metrics import Metrics
from loader.judging import source
from loader.markets.nems import messages as nems_messages
from loader.markets.reoffer import messages as reoffer_messages
from loader.portal.access.tokens import Tokens
from loader.portal.api.operations import document
from loader.site.settings import Settings
from tests.support import nems, reoffers, runs
from tests.support.portal import Portal


def commands(group=None):
    """Each by its full name."""
    group, found = group or typer.main.get_command(app), {}
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        inner = commands(command) if hasattr(command, "commands") else {"": command}
        found |= {f"{name} {rest}".strip(): each for rest, each in inner.items()}
    return found


def codes():
    return {each for module in (source, reoffer_messages, nems_messages) for each in source.messages_in(module)}


def _keys(value, above=""):
    if isinstance(value, list):
        for each in value:
            yield from _keys(each, above)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield above + key
            yield from _keys(each, f"{above}{key}.")


def _json_keys(site):
    """From a site with a little of everything."""
    site.import_registry(nems.FACILITIES, nems.LIMITS)
    reoffer, offers = (
        reoffers.EVERY_SERVICE,
        nems.standing(nems.PAIR, when="Mon", reference="x") + nems.rvo((1, 2), when="Mon"),
    )
    site.submit(reoffer.encode())
    nems.submit(site, offers + nems.ego(nems.PAIR, when=nems.TODAY, period=36))
    files = [site.folder / reoffers.NAME, site.folder / "offers.csv"]
    for path, text in zip(files, (reoffer, offers), strict=True):
        path.write_text(text)
    without_contracts = site.write_registry(reoffers.CONTRACTS.replace("WATTLE", "OTHER"))
    rows = nems.ego((-4200, 80), unit="COGEN1") + nems.ego((200, 30), unit="GT1", down="1.0")
    nems.submit(site, rows)
    inputs = {
        "conditions": runs.loads(70),
        "start": "unit,mw\nGT1,100\n",
        "with": nems.ego((9, 80), period=20),
        "load": f"date,period,group,load_mwh\n{runs.DAY},20,COGEN1,1\n",
        "dispatch": f"{runs.DISPATCH}\n{runs.at_msl(unit='GT1')}",
        "meters": f"date,period,unit,injection_mwh\n{runs.DAY},20,GT1,1\n",
    }

    def options(*names):
        return [each for name in names for each in (f"--{name}", runs.file(site, inputs[name]))]

    site.run("nems", "schedule", *options("conditions", "start"), "--release")
    asked = {
        "nems schedule": [*options("conditions", "start", "with"), "--as-of", "2027-03-08T17:00"],
        "nems show": [1],
        "nems embedded": options("load"),
        "nems compensation": ["--date", runs.DAY, *options("dispatch", "meters")],
        "check": [
            *files,
            "--at",
            "2027-03-08T09:00",
            "--registry",
            site.write_registry(reoffers.UNITS, reoffers.CONTRACTS, nems.FACILITIES, nems.LIMITS),
        ],
        "diff": [1, 2],
        "offers": ["--date", "2027-03-08"],
        "replay": ["--registry", without_contracts],
        "registry show": ["--date", "2027-03-08"],
        "nems gaps": ["--date", "2027-03-08"],
        "nems publish": ["--date", "2027-03-08", "--early"],
    }
    for name, command in commands().items():
        if name != "submit" and any("--json" in each.opts for each in command.params):  # it prints the API's keys
            lines = site.run(*name.split(), *asked.get(name, ()), "--json").json
            assert lines, f"{name} printed nothing"
            yield from (f"key {name} {key}" for key in _keys(lines))


def interface(site):
    """A line for each thing."""
    portal = Portal(site)
    found = {f"setting {name}" for name in Settings.model_fields} | {f"code {each.code}" for each in codes()}
    for name, command in commands().items():
        found.add(f"command {name}")
        found.update(f"option {name} {opt}" for each in command.params for opt in each.opts if opt.startswith("-"))
    for rule in portal.app.url_map.iter_rules():
        found.update(f"route {method} {rule.rule}" for method in rule.methods - {"HEAD", "OPTIONS"})
    for name in loader.__all__:
        found.add(f"python {name}")
        found.update(f"python {name}.{each}" for each in vars(getattr(loader, name)) if not each.startswith("_"))
    found.update(f"python check({name})" for name in inspect.signature(loader.check).parameters)
    found.update(f"metric {family.name}" for family in Metrics().registry.collect())
    Tokens(site.store).add("support")
    found.update(_json_keys(site))
    for name, schema in document()["components"]["schemas"].items():
        found.update(f"api {name}.{key}" for key in schema.get("properties", ()))
    found.update(
        f"answer {key}" for key in re.findall(r"^([\w-]+:|END OF FILE)", site.run("show", 1).out, re.MULTILINE)
    )
    return found
