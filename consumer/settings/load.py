"""Builds the settings from a file, the environment and flags."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from platformdirs import user_data_path

from consumer.i18n import joined, system_error, tr
from consumer.settings import saved, scalars, text
from consumer.settings.model import (
    DMDATA_CLASSIFICATIONS,
    ConfigError,
    DeliverySettings,
    DmdataSettings,
    HistorySettings,
    HttpSettings,
    JmaSettings,
    LogSettings,
    RedisSettings,
    Route,
    Settings,
    SinkName,
    WatchdogSettings,
    default_routes,
)
from consumer.settings.value import Environment, Value, keyword

DEFAULT_FILE = Path("keiho.yaml")

_LARGEST_FILE = 32 * 1024 * 1024
_FASTEST_POLL = 10


def _poll_interval(value: Value) -> float | None:
    return None if keyword(value.text()) == "auto" else scalars.duration(value)


def _prefix(value: Value) -> str:
    prefix = scalars.token(value)
    if set(prefix) & set("*?[]\\"):
        raise value.error(tr("must not hold * ? [ ] or \\, which mean something in a channel pattern"))
    return prefix


def _public_url(value: Value) -> str:
    url = scalars.http_url(value).rstrip("/")
    if set(url) & set("?#@<>|()"):
        raise value.error(tr("must be a plain address, such as https://keiho.example.com"))
    return url


def _classification(value: Value) -> str:
    if keyword(value.text()).startswith("eew"):
        raise value.error(tr("earthquake early warnings may not be passed on freely, so keiho never asks"))
    return value.choice({name: name for name in DMDATA_CLASSIFICATIONS})


def _one_of(*options: str) -> Callable[[Value], str]:
    return lambda value: value.choice({option: option for option in options})


SECTIONS: dict[str, tuple[type, dict[str, Callable[[Value], object]]]] = {
    "redis": (RedisSettings, {"url": scalars.redis_url, "prefix": _prefix}),
    "jma": (
        JmaSettings,
        {
            "feed_url": lambda value: scalars.http_url(value).rstrip("/") + "/",
            "areas_url": scalars.http_url,
            "poll_interval": _poll_interval,
        },
    ),
    "dmdata": (
        DmdataSettings,
        {
            "api_key": scalars.token,
            "url": lambda value: scalars.http_url(value).rstrip("/"),
            "classifications": lambda value: tuple(dict.fromkeys(map(_classification, value.items()))),
        },
    ),
    "http": (HttpSettings, {"listen": scalars.listen, "token": scalars.token, "public_url": _public_url}),
    "delivery": (
        DeliverySettings,
        {"retry_for": scalars.duration, "timeout": scalars.duration, "max_queue": scalars.count},
    ),
    "watchdog": (
        WatchdogSettings,
        {
            "unreachable_after": scalars.duration,
            "stale_after": scalars.duration,
            "summary_after": scalars.duration,
            "route_after": scalars.duration,
            "store_after": scalars.duration,
            "ping_url": scalars.http_url,
            "ping_interval": scalars.duration,
        },
    ),
    "history": (HistorySettings, {"keep": lambda value: scalars.duration(value, years=50)}),
    "log": (
        LogSettings,
        {"format": _one_of("text", "json"), "level": _one_of("debug", "info", "warning", "error")},
    ),
}
VARIABLES = {
    ("redis", "url"): "KEIHO_REDIS_URL",
    ("http", "listen"): "KEIHO_LISTEN",
    ("http", "token"): "KEIHO_HTTP_TOKEN",
    ("jma", "feed_url"): "KEIHO_FEED_URL",
    ("jma", "areas_url"): "KEIHO_AREAS_URL",
    ("jma", "poll_interval"): "KEIHO_POLL_INTERVAL",
    ("dmdata", "api_key"): "KEIHO_DMDATA_API_KEY",
    ("log", "format"): "KEIHO_LOG_FORMAT",
}
_TOP_KEYS = ("data_dir", *SECTIONS, "routes")


def _homes(with_routes: bool) -> dict[str, str]:
    """Where each key belongs. Here as below, what reads routes is imported only if they are read."""
    homes = {key: tr("`{section}`", section=name) for name, (_, keys) in SECTIONS.items() for key in keys}
    if with_routes:
        from consumer.settings.routes import ROUTE_KEYS

        homes |= dict.fromkeys(ROUTE_KEYS, tr("a route in `routes`"))
    return {**homes, **dict.fromkeys(_TOP_KEYS, tr("no other key"))}


def config_path(path: Path | None) -> Path | None:
    """The file that `load_settings` reads, if any."""
    return path or next(filter(os.path.lexists, (DEFAULT_FILE, file_in_data_dir())), None)


def file_in_data_dir() -> Path:
    """Where `keiho run --setup` saves."""
    variable = Environment(os.environ).get("KEIHO_DATA_DIR")
    return (_directory(variable, Path()) if variable else user_data_path("keiho")) / DEFAULT_FILE


def load_settings(
    path: Path | None,
    *,
    areas: Sequence[str] = (),
    slack: str | None = None,
    webhook: str | None = None,
    with_routes: bool = True,
    require_routes: bool = False,
) -> Settings:
    """Raises ConfigError. Areas are only read here; the router looks them up.

    A command that sends nothing passes `with_routes=False`, and so runs without the routes' secrets.
    With `require_routes`, a file that lacks the key is an error: at a reload it may be half written.
    """
    path = config_path(path)
    secrets = saved.read_secrets(path) if path else {}
    # A variable overrides the file of secrets, unless it is empty.
    overridden = {name for name in secrets if os.environ.get(name, "").strip()}
    environment = Environment({**os.environ, **{k: v for k, v in secrets.items() if k not in overridden}})
    try:
        if path:
            settings = _from_file(path, environment, with_routes)
        else:
            settings = _from_keys({}, Path(), environment, with_routes)
    except ConfigError as error:
        in_file = path and str(error).startswith("line")
        raise type(error)(joined((path, error), ": ") if in_file else error.args[0]) from None
    if not with_routes:
        return settings
    given = {"--area": ",".join(areas) if areas else None, "--slack": slack, "--webhook": webhook}
    flags = {
        flag: Value(content, flag, environment) for flag, content in given.items() if content is not None
    }
    from_file = None if settings.routes is default_routes() else settings.routes
    if require_routes and from_file is None:
        raise ConfigError(
            tr("{path} has no routes; to remove them all, write `routes: []`", path=path or DEFAULT_FILE)
        )
    return replace(settings, routes=_with_added_routes(from_file, flags, environment))


def _from_file(path: Path, environment: Environment, with_routes: bool) -> Settings:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        cause = system_error(error)
        if isinstance(error, FileNotFoundError):
            raise ConfigError(
                tr("cannot read {path}: {cause}; `keiho init` writes one", path=path, cause=cause)
            ) from None
        raise ConfigError(tr("cannot read {path}: {cause}", path=path, cause=cause)) from None
    if len(data) > _LARGEST_FILE:
        raise ConfigError(
            tr(
                "{path} is over {limit} MB, which is too large for a configuration file",
                path=path,
                limit=_LARGEST_FILE >> 20,
            )
        )
    return parse_settings(data, path.parent, environment, with_routes)


def parse_settings(data: bytes, folder: Path, environment: Environment, with_routes: bool = True) -> Settings:
    """With only the routes that the text itself has. Raises ConfigError."""
    errors = []
    for layout in text.layouts(text.decode(data)):
        try:
            root = text.compose(layout)
            keys = (
                Value(root, "", environment, root.start_mark.line + 1).mapping(_TOP_KEYS, _homes(with_routes))
                if root
                else {}
            )
            return _from_keys(keys, folder, environment, with_routes)
        except ConfigError as error:
            errors.append(error)
    # A layout that is valid YAML is the one that was meant.
    raise min(errors, key=lambda error: "not valid YAML" in str(error))


def _from_keys(
    keys: Mapping[str, Value], folder: Path, environment: Environment, with_routes: bool
) -> Settings:
    homes = _homes(with_routes)
    fields: dict[str, Any] = {name: _section(name, keys.get(name), environment, homes) for name in SECTIONS}
    if "data_dir" in keys and not keys["data_dir"].is_null:
        fields["data_dir"] = _directory(keys["data_dir"], folder)
    elif variable := environment.get("KEIHO_DATA_DIR"):
        fields["data_dir"] = _directory(variable, Path())
    if not with_routes:
        fields["routes"] = ()
    elif "routes" in keys and not keys["routes"].is_null:
        from consumer.settings.routes import read_routes
        from consumer.settings.sites import SiteFiles

        sites = SiteFiles(folder)
        fields["routes"] = tuple(read_routes(keys["routes"], homes, sites))
        fields["site_files"] = tuple(dict.fromkeys(sites.paths))
        fields["site_faults"] = tuple(dict.fromkeys(sites.faults))
        fields["site_notes"] = tuple(dict.fromkeys(sites.notes))
    return Settings(**fields)


def _directory(value: Value, folder: Path) -> Path:
    if not value.text().isprintable():
        raise value.error(tr("holds a control character; put a path with backslashes in single quotes"))
    return (folder / os.path.expanduser(value.text())).absolute()


def _section(name: str, value: Value | None, environment: Environment, homes: Mapping[str, str]) -> object:
    kind, readers = SECTIONS[name]
    given = value.mapping(readers, homes) if value else {}
    values = {key: item for key, item in given.items() if not item.is_null}
    for key in readers.keys() - values.keys():
        if variable := environment.get(VARIABLES.get((name, key), "")):
            values[key] = variable
    section = kind(**{key: readers[key](item) for key, item in values.items()})
    if isinstance(section, JmaSettings) and (section.poll_interval or _FASTEST_POLL) < _FASTEST_POLL:
        host = urlsplit(section.feed_url).hostname or ""
        if f".{host.rstrip('.')}".endswith(".jma.go.jp"):
            raise values["poll_interval"].error(
                tr("must be auto, or at least {least} s for JMA's own host", least=_FASTEST_POLL)
            )
    return section


def _with_added_routes(
    from_file: tuple[Route, ...] | None, flags: Mapping[str, Value], environment: Environment
) -> tuple[Route, ...]:
    """The file's routes, and those that flags and variables ask for."""
    from consumer.settings.routes import build_route

    def given(**values: Value | None) -> dict[str, Value]:
        return {key: value for key, value in values.items() if value}

    shared = given(
        areas=flags.get("--area") or environment.get("KEIHO_AREAS"),
        language=environment.get("KEIHO_LANGUAGE"),
        min_severity=environment.get("KEIHO_MIN_SEVERITY"),
    )
    routes = list(from_file or ())
    for sink, variable in ((SinkName.SLACK, "KEIHO_SLACK_URL"), (SinkName.WEBHOOK, "KEIHO_WEBHOOK_URL")):
        # A file that reads the variable has a route for it already.
        url = flags.get(f"--{sink}") or (None if variable in environment.used else environment.get(variable))
        if url is None:
            continue
        if any(route.name.casefold() == sink for route in routes):
            raise url.error(
                tr(
                    "adds a route called {sink}, and the file has one too; rename that, or drop this",
                    sink=sink,
                )
            )
        secret = environment.get("KEIHO_WEBHOOK_SECRET") if sink is SinkName.WEBHOOK else None
        routes.append(build_route(shared | given(url=url, secret=secret), sink, sink.value))
    if not routes and (from_file is None or "areas" in shared):
        return (build_route(shared, SinkName.STDOUT, "terminal"),)
    if "--area" in flags and len(routes) == len(from_file or ()):
        raise flags["--area"].error(
            tr("applies to --slack and --webhook; the file's routes have their own `areas`")
        )
    return tuple(routes)
