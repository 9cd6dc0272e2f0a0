"""Builds typhoon telegrams: VPTA50–55 and VPTW60–65."""

from datetime import timedelta

from consumer.demo.builder.envelope import envelope, jst, leaf, named, node
from handlers.model import JST

_CHANCE = "台風の暴風域に入る確率"
_SLOT = timedelta(hours=3)
_SHAPE = {5: 0.1, 6: 0.5, 7: 1, 8: 1, 9: 0.5, 10: 0.1}


def storm_zone_chances(at, percents, *, slots=None, number="2607", event_id="TC2609", code="VPTA50", **head):
    """`percents` gives each area's chance within five days, and `slots` its chances by their position.

    Without `slots`, it is highest from 21 to 27 hours after the three hours of `at` began.
    """
    local = at.astimezone(JST)
    start = local.replace(hour=local.hour - local.hour % 3, minute=0, second=0, microsecond=0)
    begins = leaf("DateTime", jst(start))
    infos = [node("MeteorologicalInfo", begins, node("Item", _name(number)), type="台風呼称")]
    for day in range(1, 6):
        items = (_item(area, _figure(total if day > 1 else total // 2)) for area, total in percents.items())
        length = leaf("Duration", f"PT{24 * day}H")
        infos.append(node("MeteorologicalInfo", begins, length, *items, type=f"{_CHANCE}（{day}日積算）"))
    times = (
        node("TimeDefine", leaf("DateTime", jst(start + _SLOT * n)), leaf("Duration", "PT3H"), timeId=n + 1)
        for n in range(40)
    )
    series = []
    for area, total in percents.items():
        own = slots or {n: int(total * share) for n, share in _SHAPE.items()}
        series.append(_item(area, *(_figure(own.get(n, 0), refID=n + 1) for n in range(40))))
    infos.append(node("TimeSeriesInfo", node("TimeDefines", *times), *series))
    return _telegram(code, _CHANCE, at, infos, event_id=event_id, target_at=start, **head)


def typhoon_analysis(at, *track, number="2607", event_id="TC2609", remark="", code="VPTW60", **head):
    """`track` is the latitude and longitude now, and then those of each day ahead."""
    hour = at.replace(minute=0, second=0, microsecond=0)
    (now, *ahead), classes = track, (("TyphoonClass", "台風(TY)"), ("IntensityClass", "非常に強い"))
    analysis = node(
        "Item",
        _name(number, remark),
        _kind("階級", node("ClassPart", *(leaf(f"jmx_eb:{n}", word, type="階級") for n, word in classes))),
        _centre(_position("Coordinate", *now), leaf("Location", "宮古島の南約80km")),
        _kind("風", node("WindPart", leaf("jmx_eb:WindSpeed", 45, type="最大風速", unit="m/s"))),
    )
    infos = [node("MeteorologicalInfo", leaf("DateTime", jst(hour), type="実況"), analysis)]
    for day, position in enumerate(ahead, 1):
        radius = node("jmx_eb:Axis", leaf("jmx_eb:Radius", 100 * day, type="半径", unit="km"))
        circle = node("ProbabilityCircle", _position("BasePoint", *position), node("jmx_eb:Axes", radius))
        time = leaf("DateTime", jst(hour + timedelta(days=day)), type=f"予報　{24 * day}時間後")
        infos.append(node("MeteorologicalInfo", time, node("Item", _centre(circle))))
    title = "台風解析・予報情報（５日予報）（Ｈ３０）"
    return _telegram(code, title, at, infos, event_id=event_id, target_at=hour, **head)


def _telegram(code, title, at, infos, **head):
    body = "" if head.get("info_type") == "取消" else node("MeteorologicalInfos", *infos, type="台風情報")
    return envelope(code=code, control_title=title, title=title, at=at, body=body, info_kind=title, **head)


def _kind(name, part):
    return node("Kind", node("Property", leaf("Type", name), part))


def _name(number, remark=""):
    names = leaf("Name", number and "AMPIL"), leaf("NameKana", number and "アンピル"), leaf("Number", number)
    return _kind("呼称", node("TyphoonNamePart", *names, leaf("Remark", remark)))


def _figure(percent, **attributes):
    return leaf("FiftyKtWindProbability", percent, **attributes, unit="%")


def _item(area, *figures):
    kind = _kind(_CHANCE, node("FiftyKtWindProbabilityPart", *figures))
    return node("Item", kind, named("Area", area.name, area.code))


def _position(element, latitude, longitude):
    return leaf(f"jmx_eb:{element}", f"{latitude:+.1f}{longitude:+.1f}/", type="中心位置（度）")


def _centre(*where):
    movement = (
        leaf("jmx_eb:Direction", "北北西", type="移動方向"),
        leaf("jmx_eb:Speed", 8, type="移動速度", unit="ノット"),
        leaf("jmx_eb:Speed", 15, type="移動速度", unit="km/h"),
        leaf("jmx_eb:Pressure", 950, type="中心気圧", unit="hPa"),
    )
    return _kind("中心", node("CenterPart", *where, *movement))
