"""With `per`: sorts sites into a group for each value of a column, and fills `{column}` in for each."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from urllib.parse import quote, urlsplit

from consumer.codes import Cause, text_of
from consumer.i18n import tr
from consumer.settings import receivers, scalars
from consumer.settings.headings import heading
from consumer.settings.model import ConfigError, SiteFault, row_text
from consumer.settings.sites import Site
from consumer.settings.value import Value


def fault_of(site: Site, cause: str) -> SiteFault:
    return SiteFault(site.area.row, site.area.label or "", cause)


def grouped(sites: Iterable[Site], per: str, faults: list[SiteFault]) -> dict[str, list[Site]]:
    """Values that differ only in case, width or spaces are one."""
    column = heading(per)
    groups: dict[str, list[Site]] = {}
    for site in sites:
        if value := site.cells[column]:
            groups.setdefault(heading(value), []).append(site)
        else:
            faults.append(fault_of(site, Cause.NO_GROUP(column=per)))
    return {group[0].cells[column]: group for group in groups.values()}


def route_name(base: str, value: str) -> str:
    written = unicodedata.normalize("NFKC", f"{base}-{value}")
    safe = "".join(c if c.isprintable() and c not in scalars.UNSAFE_IN_NAMES else "_" for c in written)
    if safe == written and len(safe) <= scalars.LONGEST_NAME:
        return safe
    digest = hashlib.sha256(written.encode()).hexdigest()[:6]
    return f"{safe[: scalars.LONGEST_NAME - 7]}-{digest}"


def columns_used(keys: Mapping[str, Value], site: Site) -> dict[str, list[str]]:
    """For each key that has `{column}` in it, those columns."""
    used = {key: names for key, value in keys.items() if (names := value.placeholders())}
    for key, names in used.items():
        if unknown := [name for name in names if heading(name) not in site.cells]:
            raise keys[key].error(tr("the file has no column {name}", name=unknown[0]))
    return used


def agreed_cells(group: list[Site], columns: Iterable[str], faults: list[SiteFault]) -> dict[str, str]:
    """A value need be written only once in a group. Where rows conflict, the commonest holds."""
    cells = {}
    for name in columns:
        column = heading(name)
        counts = Counter(site.cells[column] for site in group if site.cells[column])
        cells[name] = chosen = counts.most_common(1)[0][0] if counts else ""
        if len(counts) > 1:
            first = next(site for site in group if site.cells[column] == chosen)
            cause = Cause.CELLS_CONFLICT(column=name, row=row_text(first.area.row))
            faults += (fault_of(site, cause) for site in group if site.cells[column] not in ("", chosen))
    return cells


def all_recipients(group: list[Site], name: str, to: Value, faults: list[SiteFault]) -> str:
    """E-mail addresses do not conflict: each row adds its own, and a wrong one costs only itself."""
    found = []
    for site in group:
        for text in re.findall(
            r"[^、，,､;；\s<>]*[@＠][^、，,､;；\s<>]*|^[^@＠]+$", site.cells[heading(name)]
        ):
            try:
                found.append(receivers.recipient(replace(to, content=text, line=None, private=True)))
            except ConfigError as error:
                faults.append(fault_of(site, Cause.BAD_CELL(cause=text_of(error))))
    return ",".join(found)


def filled(key: str, value: Value, cells: Mapping[str, str]) -> Value:
    if key != "url" or re.fullmatch(r"\{[^{}]*\}", value.text()):
        return _with_cells(value, cells)
    url = _with_cells(value, {name: quote(cell) for name, cell in cells.items()})
    steps = {step for name in value.placeholders() for step in cells[name].split("/")}
    if not all(cells[name] for name in value.placeholders()):
        raise url.error(tr("a cell that is a part of it is blank"))
    if ".." in steps or _host(url) != _host(_with_cells(value, dict.fromkeys(cells, ""))):
        raise url.error(tr("a cell that is only a part of it must not change its host or leave its path"))
    return url


def _with_cells(value: Value, cells: Mapping[str, str]) -> Value:
    return replace(value, environment=replace(value.environment, cells=cells), line=None, private=True)


def _host(url: Value) -> object:
    try:
        parts = urlsplit(url.text())
        return parts.scheme, parts.hostname, parts.port
    except (ValueError, ConfigError):
        return object()
