import re
from importlib.resources import files

import pytest

from loader import BidloaderError
from loader.site import settings


def load(tmp_path, text):
    (tmp_path / "site").mkdir(exist_ok=True)
    (tmp_path / "site" / "bidloader.toml").write_text(text, encoding="utf-8-sig")
    return settings.load(tmp_path / "site" / "bidloader.toml")


def test_paths_are_relative_to_the_file(tmp_path):
    loaded = load(tmp_path, 'shares = "areas"')
    assert loaded.shares == tmp_path / "site" / "areas"
    assert loaded.database_url == f"sqlite:///{tmp_path}/site/var/bidloader.db"
    assert load(tmp_path, 'database_url = "sqlite:////srv/x.db"').database_url == "sqlite:////srv/x.db"


@pytest.mark.parametrize("recipients", ["aemo, nemmco", '["AEMO", "NEMMCO"]'])
def test_the_environment_overrides_the_file(tmp_path, monkeypatch, recipients):
    monkeypatch.setenv("BIDLOADER_POLL_SECONDS", "0.5")
    monkeypatch.setenv("BIDLOADER_RECIPIENTS", recipients)
    loaded = load(tmp_path, "poll_seconds = 9\nmax_file_bytes = '1 MiB'")
    assert (loaded.poll_seconds, loaded.recipients, loaded.max_file_bytes) == (0.5, ("AEMO", "NEMMCO"), 2**20)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("pol_seconds = 1", "Unknown setting pol_seconds .* Did you mean poll_seconds"),
        ('observer = "pollng"', "Invalid setting observer .*'polling' or 'native'"),
        ("poll_seconds = 0", "Invalid setting poll_seconds .*greater than 0"),
        ("settle_seconds = nan", "Invalid setting settle_seconds"),
        ("settle_seconds = true", "Invalid setting settle_seconds"),
        ("recipients = []", "Invalid setting recipients"),
        ("strict = ", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, complaint):
    with pytest.raises(BidloaderError, match=complaint):
        load(tmp_path, text)


def test_so_is_a_bad_override(tmp_path, monkeypatch):
    monkeypatch.setenv("BIDLOADER_STRICT", "perhaps")
    with pytest.raises(BidloaderError, match="from BIDLOADER_STRICT"):
        load(tmp_path, "")
    monkeypatch.setenv("BIDLOADER_SHARE", "x")
    with pytest.raises(BidloaderError, match="Did you mean BIDLOADER_SHARES"):
        load(tmp_path, "")


def test_the_shipped_file_shows_every_setting_with_its_default(tmp_path):
    shipped = files("loader.config").joinpath("bidloader.toml").read_text()
    assert set(re.findall(r"^#(\w+) =", shipped, re.MULTILINE)) == set(settings.Settings.model_fields)
    unset = "|".join(name for name, field in settings.Settings.model_fields.items() if field.default is None)
    assert load(tmp_path, re.sub(rf"^#(?!{unset})(?=\w)", "", shipped, flags=re.MULTILINE)) == load(tmp_path, "")
