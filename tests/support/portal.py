"""Someone at the portal, without a browser."""

import contextlib
import io
import re
import shutil

from jinja2 import BytecodeCache
from playwright.sync_api import expect, sync_playwright

from loader.portal import current
from loader.portal.access.accounts import Accounts
from loader.portal.app import create_app
from loader.site.site import Site
from tests.support import quick

PASSWORD = "correct horse battery"
USERS = {"wattle": "WATTLE", "saltbush": "SALT_BUSH", "support": None}

expect.set_options(timeout=60_000)


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium():
    quick.needs_a_process()
    with (
        sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=find_chromium())) as browser,
    ):
        yield browser


def sign_in(page, address, name, password=PASSWORD):
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Submissions")


def stop_the_clock(monkeypatch, moment):
    monkeypatch.setattr(current, "received_at", lambda: moment)


def hidden(page, name):
    return re.search(f'name="{name}" value="([^"]*)"', page.text)[1]


class _CompiledTemplates(BytecodeCache):
    """Each test has its own application, which would otherwise compile every template that it shows."""

    def __init__(self):
        self._code = {}

    def load_bytecode(self, bucket):
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket):
        self._code[bucket.key, bucket.checksum] = bucket.code


_compiled_templates = _CompiledTemplates()


class Portal:
    def __init__(self, trial, users=USERS):
        self.site = Site(trial.config)
        self.accounts = Accounts(self.site)
        for name, participant in users.items():
            self.accounts.add(name, participant, PASSWORD)
        self.app = create_app(self.site)
        self.app.testing = True
        self.app.jinja_env.bytecode_cache = _compiled_templates

    def visitor(self, name=None, address="127.0.0.1"):
        visitor = Visitor(self.app.test_client(), address)
        if name:
            assert visitor.sign_in(name).status_code == 303
        return visitor


class Visitor:
    def __init__(self, client, address):
        self.client = client
        client.environ_base["REMOTE_ADDR"] = address

    def get(self, url, **options):
        return self.client.get(url, **options)

    def token(self):
        return hidden(self.get("/sign-in"), "csrf_token")

    def post(self, url, **fields):
        return self.client.post(url, data={"csrf_token": self.token(), **fields})

    def sign_in(self, name, password=PASSWORD, url="/sign-in"):
        return self.post(url, name=name, password=password)

    def upload(self, name, content, **fields):
        return self.post("/submit", file=(io.BytesIO(content), name), **fields)

    @property
    def is_signed_in(self):
        return self.get("/").status_code == 200
