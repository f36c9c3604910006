"""A site's settings: `bidloader.toml`, overridden by `BIDLOADER_<NAME>` in the environment."""

import dataclasses
import difflib
import ipaddress
import json
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, PydanticBaseSettingsSource, SettingsConfigDict

from loader.drop.settings import DropSettings
from loader.errors import BidloaderError, reason
from loader.judging.submission import PairOrder, Policy
from loader.reading.text import decode, identifier, printable, quoted
from loader.site.location import PREFIX, TOKEN


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


Seconds = Annotated[float, BeforeValidator(_no_boolean), Field(ge=0, le=86_400, allow_inf_nan=False)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, extra="forbid", frozen=True)

    database_url: str = Field(default="sqlite:///var/bidloader.db", repr=False)
    shares: Path = Path("shares")
    observer: Literal["polling", "native"] = "polling"
    poll_seconds: Annotated[Seconds, Field(gt=0)] = 1
    settle_seconds: Seconds = 2
    csv_settle_seconds: Seconds = 5
    incomplete_seconds: Seconds = 60
    temporary_names: Annotated[tuple[str, ...], NoDecode] = ()
    load_dropped_workbooks: bool = False
    judge_seconds: Annotated[Seconds, Field(gt=0)] = 300
    max_file_bytes: Annotated[ByteSize, BeforeValidator(_no_boolean), Field(gt=0, le=256 * 2**20)] = ByteSize(
        Policy().max_file_bytes
    )
    strict: bool = Policy().strict
    recipients: Annotated[tuple[str, ...], NoDecode, Field(min_length=1)] = Policy().recipients
    cutoff_minutes: Annotated[float, BeforeValidator(_no_boolean), Field(ge=0, le=1440)] = Policy().cutoff_minutes
    regulation_variation_order: PairOrder | None = None
    metrics_port: Annotated[int, BeforeValidator(_no_boolean), Field(ge=1, le=65_535)] | None = None
    metrics_host: str = "127.0.0.1"
    portal_session_hours: Annotated[float, BeforeValidator(_no_boolean), Field(gt=0, le=720)] = 8
    api_requests_per_minute: Annotated[int, BeforeValidator(_no_boolean), Field(gt=0)] = 1200
    portal_proxy: Annotated[str, AfterValidator(lambda text: str(ipaddress.ip_address(text)))] | None = None

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator("recipients", "temporary_names", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        if isinstance(value, str):
            return json.loads(value) if value.lstrip().startswith("[") else value.split(",")
        return value

    @field_validator("recipients")
    @classmethod
    def _named(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not all(name.strip() and name.isprintable() for name in names):
            raise ValueError("each recipient should be a name")
        return tuple(map(identifier, names))

    @property
    def policy(self) -> Policy:
        return Policy(
            int(self.max_file_bytes),
            self.strict,
            self.recipients,
            self.cutoff_minutes,
            self.regulation_variation_order,
            warns_of_later_days=True,
            warns_of_doubtful_uploads=True,
        )

    @property
    def drop(self) -> DropSettings:
        return DropSettings(**{field.name: getattr(self, field.name) for field in dataclasses.fields(DropSettings)})


def load(path: Path | None) -> Settings:
    """Reads the settings from `path` and the environment. With no `path`, only defaults and the environment apply."""
    given = _read(path) if path else {}
    for name in given:
        _require_known(name, "", f"in {path}")
    for name in os.environ:
        if name.startswith(PREFIX) and name not in (PREFIX + "CONFIG", TOKEN):
            _require_known(name.removeprefix(PREFIX).lower(), PREFIX, "in the environment")
    try:
        settings = Settings(**given)
    except ValidationError as error:
        raise BidloaderError("\n".join(_explain(fault, path) for fault in error.errors())) from None
    base = path.absolute().parent if path else Path.cwd()
    url = re.sub(r"^(sqlite[^:]*:///)(?=[^/:])", lambda match: f"{match[1]}{_in_url(base)}/", settings.database_url)
    return settings.model_copy(update={"shares": base / settings.shares, "database_url": url})


def _in_url(folder: Path) -> str:
    return str(folder).replace("%", "%25").replace("?", "%3F")


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()).text)
    except OSError as error:
        raise BidloaderError(f"Cannot read the settings in {path}: {reason(error)}.") from None
    except tomllib.TOMLDecodeError as error:
        raise BidloaderError(f"{path} is not valid TOML: {error}.") from None


def _require_known(name: str, prefix: str, where: str) -> None:
    if name not in Settings.model_fields:
        nearest = difflib.get_close_matches(name.lower(), Settings.model_fields, 1, 0)[0]
        if prefix:
            name, nearest = prefix + name.upper(), prefix + nearest.upper()
        raise BidloaderError(f"Unknown setting {printable(name)} {where}. Did you mean {nearest}?")


def _explain(fault: Any, path: Path | None) -> str:
    name = str(fault["loc"][0])
    variable = PREFIX + name.upper()
    where = f"from {variable}" if variable in os.environ else f"in {path}"
    value = "" if name == "database_url" else f" {quoted(str(fault['input']))}"  # the URL may hold a password
    return f"Invalid setting {name}{value} {where}: {fault['msg'].removeprefix('Value error, ')}."
