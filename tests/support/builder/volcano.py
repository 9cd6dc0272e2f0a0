"""Builds volcano telegrams: VFVO50, VFVO51 and VFVO56."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, node
from handlers.model import Area
from handlers.volcano.tables import grade_of

_VOLCANO = "火山名"
_MUNICIPALITY = "気象・地震・火山情報／市町村等"
_POSITION = "+3135.55+13039.40+1117/"


def volcano_warning(
    at: datetime,
    volcano: Area,
    code: str,
    last: str,
    municipalities: Sequence[Area] = (),
    *,
    name: str = "",
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """A VFVO50 that moves the volcano from the code `last` to `code`. A 取消 has no Items."""
    grade, before = grade_of(code, name), grade_of(last, "")
    move = "継続" if code == last else "引上げ" if grade.step > before.step else "引下げ"
    if grade.severity is None:
        local = _kind("Kind", "噴火予報：警報解除", "04", "解除")
    else:
        local = _kind("Kind", "噴火警報", "01", "切替" if before.severity else "発表")
    kinds = _kind("Kind", grade.name, code, move) + _kind("LastKind", before.name, last, "")
    body = (
        _block("噴火警報・予報（対象火山）", _item(kinds, _VOLCANO, [volcano]))
        + _block("噴火警報・予報（対象市町村等）", _item(local, _MUNICIPALITY, municipalities))
        + node("VolcanoInfoContent", leaf("VolcanoPrevention", "火口に近づかないでください。"))
    )
    return _envelope("VFVO50", "噴火警報・予報", at, volcano, volcano.code, body, info_type, status)


def volcano_commentary(
    at: datetime, levels: Mapping[Area, str], *, info_type: str = "発表", status: str = "通常"
) -> Built:
    """A VFVO51 that restates the code of each volcano."""
    title = "火山の状況に関する解説情報"
    listed = []
    for volcano, code in levels.items():
        name = grade_of(code, "").name
        kinds = _kind("Kind", name, code, "継続") + _kind("LastKind", name, code, "")
        listed.append(_item(kinds, _VOLCANO, [volcano]))
    about = next(iter(levels)) if len(levels) == 1 else Area("900", "全国の活火山")
    body = _block(f"{title}（対象火山）", "".join(listed))
    return _envelope("VFVO51", title, at, about, about.code, body, info_type, status)


def eruption_notice(
    at: datetime,
    volcano: Area,
    municipalities: Sequence[Area] = (),
    *,
    event_id: str,
    presumed: bool = False,
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """A VFVO56. A 取消 has no Items."""
    kind = _kind("Kind", "噴火したもよう", "62", None) if presumed else _kind("Kind", "噴火", "52", None)
    time = node("EventTime", leaf("EventDateTime", jst(at)))
    body = _block("噴火速報", _item(time + kind, _VOLCANO, [volcano]))
    body += _block("噴火速報（対象市町村等）", _item(kind, _MUNICIPALITY, municipalities))
    return _envelope("VFVO56", "噴火速報", at, volcano, event_id, body, info_type, status)


def _kind(tag: str, name: str, code: str, condition: str | None) -> str:
    return node(tag, leaf("Name", name), leaf("Code", code), leaf("Condition", condition))


def _item(kinds: str, code_type: str, areas: Sequence[Area]) -> str:
    position = leaf("Coordinate", _POSITION if code_type == _VOLCANO else None)
    listed = (node("Area", leaf("Name", area.name), leaf("Code", area.code), position) for area in areas)
    return node("Item", kinds, node("Areas", *listed, codeType=code_type)) if areas else ""


def _block(block_type: str, items: str) -> str:
    return node("VolcanoInfo", items, type=block_type) if items else ""


def _envelope(
    code: str, title: str, at: datetime, volcano: Area, event_id: str, body: str, info_type: str, status: str
) -> Built:
    return envelope(
        code=code,
        control_title=title,
        title=f"火山名　{volcano.name}　{title}",
        at=at,
        body=leaf("Text", f"{title}を取り消します。") if info_type == "取消" else body,
        info_kind=title,
        schema="volcanology1",
        headline=f"＜{volcano.name}の{title}＞",
        event_id=event_id,
        info_type=info_type,
        status=status,
    )
