"""Pages for support users alone."""

import itertools

from flask import Blueprint, render_template, request

from loader.archive.registry_history import imports
from loader.drop.shares.status import findings
from loader.portal import current
from loader.store import submissions
from loader.store.submissions import Filter

blueprint = Blueprint("support", __name__)
blueprint.before_request(current.require_support)

MAX_ROWS_SHOWN = 500
REVISIONS = 5


@blueprint.get("/status")
def status() -> str:
    site = current.site()
    found = sorted(findings(site.settings.drop, site.store, site.shares), key=lambda finding: not finding.trouble)
    with site.store.reading() as connection:
        last = submissions.newest(connection, Filter(), 1)
    troubles = sum(finding.trouble for finding in found)
    loaders, files = ([each for each in found if (each.kind == "loader") is wanted] for wanted in (True, False))
    return render_template(
        "status.html", loaders=loaders, found=files[:MAX_ROWS_SHOWN], total=len(files), troubles=troubles, last=last
    )


@blueprint.get("/registry")
def registry() -> str:
    found = list(itertools.islice(imports(current.site(), request.args.get("before", type=int)), REVISIONS))
    return render_template("registry.html", found=found, most=MAX_ROWS_SHOWN)
