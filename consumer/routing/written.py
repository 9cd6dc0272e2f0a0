"""Reads the names, codes and addresses that people write."""

import re
from dataclasses import replace

from consumer.areas import features
from consumer.areas.addresses import read_address
from consumer.areas.codes import from_local_government, is_place, is_ward
from consumer.areas.names import Gazetteer, qualifications
from consumer.areas.spelling import plain
from consumer.i18n import joined, terms, tr
from consumer.routing.resolution import Resolution, as_tokyos, did_you_mean, lands, listed, one_of
from consumer.routing.targets import Everywhere, Feature, Land, Named, Sea
from handlers import places as built_in
from handlers.marine import SEAS
from handlers.model import Product
from handlers.places import municipality_of
from handlers.registry import products

_ALL_JAPAN = frozenset({"全国", "日本", "all", "japan", "alljapan"})
_NO_SUB_AREA = re.compile(
    r"|(?!.*地[区域方]$).+(?<!防)[都道府県市町村区]|.+[町村][東西南北]部|.+[市郡].+|.*\d(?!\d*(区|wards)).*"
)
"""What is wrong even without the names of sub-areas. 山口・防府 and ２３区東部 are such names."""
_NAMED_LIKE_LAND = ("321", "341", "360", "361", "400", "520", "551", "720", "731", "771")
"""Coasts that have a sub-area's name. It means the sub-area, even while no table has said which that is."""
_NEWER_PART = re.compile(r"[東西南北中央]{1,2}部|[^市町村]{1,5}区")


def read_area(query: str, places: Gazetteer) -> Resolution | None:
    """Any way of writing an area but a marked postal code."""
    name = plain(query)
    if name in _ALL_JAPAN:
        return Resolution((Everywhere(at_sea=False),), "全国", "all Japan")
    if code := features.SEA_CODES.get(name):
        return Resolution((Sea(code),), SEAS[code].name, SEAS[code].english)
    if name.isascii() and name.isdigit():
        return _by_code(query, name, places)
    if codes := places.by_name(name):
        # Only JMA's own English tells Mino from Minoh.
        unsure = name.isascii() and len(codes) > 1 and not places.table.fetched
        return _provisional(query, codes, places) if unsure else one_of(query, codes, places)
    if region := places.region(name):
        return Resolution(tuple(map(Land, region[1])), region[0].name, region[0].english or query)
    return _coast(query, name) or _loosely(query, name, places)


def _by_code(query: str, code: str, places: Gazetteer) -> Resolution:
    if having := [product for product, each in products().items() if len(code) in each.reach.code_lengths]:
        return _feature(query, code, *having)
    codes = places.by_code(code)
    owners = built_in.at_postal_code(code) if len(code) == 7 else ()
    if not codes:
        return lands(owners, places) if owners else _unlisted_code(query, code, places)
    found, local = one_of(query, codes, places), from_local_government(code)
    if len(codes) == 1:
        found = replace(found, targets=(Land(codes[0]), *found.targets[1:]))
    if owners and built_in.is_also_postal(code):
        other, advice = joined(map(places.describe, owners)), f"〒{code[:3]}-{code[3:]}"
        doubt = tr(
            "{query} is read as JMA's code for {place}; "
            "it is also a postal code of {other}, for which write {advice}",
            query=query, place=found.japanese, other=other, advice=advice,
        )  # fmt: skip
        return replace(found, doubt=doubt)
    if local and local in places.table and local not in codes:
        doubt = tr(
            "{query} is read as JMA's code for {place}; for {other} write {code}",
            query=query, place=found.japanese, other=places.describe(local), code=local,
        )  # fmt: skip
        return replace(found, doubt=doubt)
    return found


def _unlisted_code(query: str, code: str, places: Gazetteer) -> Resolution:
    # JMA numbers a city's former wards, and the parts that only some of its telegrams use, in these ways.
    if (
        len(code) == 7
        and places.table.parts(code)
        and (code[5] == "1" or (code[5:] == "00" and is_ward(code)))
    ):
        city = places.describe(municipality_of(code))
        doubt = tr(
            "{query} is not a postal code, and is read as JMA's code for a part of {city}",
            query=query,
            city=city,
        )
        return Resolution((Land(code),), places.describe(code), places.describe(code, "en"), doubt)
    problem = tr("no area has the code {query}; {advice}", query=query, advice=_advice(code, places))
    return Resolution((Land(code),) if is_place(code) else (), query, query, problem=problem)


def _coast(query: str, name: str) -> Resolution | None:
    product, coast = features.coasts().get(name, (None, None))
    if product is None or coast is None or coast.code in _NAMED_LIKE_LAND:
        return None
    doubt = tr("{query} is a tsunami coast, so it gets tsunami warnings only", query=query)
    return Resolution((Feature(coast.code, frozenset({product})),), coast.name, coast.name, doubt)


def _loosely(query: str, name: str, places: Gazetteer) -> Resolution | None:
    """A name without its 市, a river's or a volcano's, or an address. 旭川 is the first two."""
    # 広島・呉 is a sub-area, and not 呉市 in Hiroshima.
    codes = places.by_short_name(name) if places.table.fetched or "・" not in query else []
    prefecture, rest = _qualified(name, places)
    product = features.looks_like(rest)
    # The prefecture belongs to the name where the rest alone would not tell: 北海道駒ヶ岳.
    if features.is_listed(name) and (product is None or len(features.matching(rest, product)) > 1):
        rest, product = name, features.looks_like(name)
    known = product is not None and bool(features.matching(rest, product))
    address = None if codes or features.is_listed(name) else _address(query, name, places)
    if product is None or (address and not known):
        return _short(query, rest, codes, places) if codes else address
    feature = _feature(query, rest, product)
    land = address or (_short(query, rest, codes, places) if codes else None)
    if land is None:
        return _perhaps_land(feature, rest, prefecture, places) if known else None
    targets = (*land.targets, *feature.targets)
    if not known and not land.problem:
        return replace(land, targets=targets)
    doubt = tr(
        "{query} matches both {places} and any {product} of that name in telegrams",
        query=query,
        places=listed([target.code for target in land.targets if isinstance(target, Land)], places),
        product=terms.products([product]),
    )
    return Resolution(targets, query, query, doubt)


def _short(query: str, name: str, codes: list[str], places: Gazetteer) -> Resolution:
    if places.table.fetched:
        return one_of(query, codes, places)
    # 能登 and 伊豆 are sub-areas before they are towns. Most such names end an earthquake region's too.
    regions = (region for region in built_in.regions().values() if region.name.endswith(name))
    around = [town for region in regions if region.towns & set(codes) for town in sorted(region.towns)]
    return _provisional(query, list(dict.fromkeys((*codes, *around))), places)


def _provisional(query: str, codes: list[str], places: Gazetteer) -> Resolution:
    found = (
        lands(tuple(codes), places) if len(codes) == 1 else Resolution(tuple(map(Land, codes)), query, query)
    )
    read_as = joined(map(places.describe, codes))
    return replace(
        found, doubt=tr("without JMA's area table, {query} is read as {places}", query=query, places=read_as)
    )


def _address(query: str, name: str, places: Gazetteer) -> Resolution | None:
    codes, rest = read_address(name)
    if not codes or _names_another_place(query, codes[0], rest, places):
        return None
    in_tokyo = [code for code in codes if code[:3] == "131"]
    if in_tokyo and len(codes) > 1:
        return replace(lands(tuple(in_tokyo), places), doubt=as_tokyos(query))
    found = one_of(query, codes, places)
    if _NEWER_PART.fullmatch(rest) and not found.problem:
        city = places.describe(codes[0])
        return replace(
            found, doubt=tr("{query} is in no table, so it matches all of {city}", query=query, city=city)
        )
    return found


def _names_another_place(query: str, code: str, rest: str, places: Gazetteer) -> bool:
    """Two places with no comma between them must not pass for an address in the first."""
    if not rest.endswith(tuple("都道府県市区町村")) or not places.by_name(rest):
        return False
    if rest.endswith("区"):
        # It may be a former ward, as 浜松市北区 is. Not so where JMA warns by ward.
        return not built_in.is_designated(code) or any(map(is_ward, built_in.parts_of(code)))
    if not rest.endswith(("町", "村")):
        return True
    # In 香川県高松市 朝日町 it is a quarter, since Kagawa has no such town.
    prefecture = plain(places.describe(code[:2]))
    is_town = not plain(query).startswith(prefecture) or bool(places.by_name(prefecture + rest))
    return is_town and plain(re.split(r"[\s・･/／]", query.strip())[-1]) == rest


def _qualified(name: str, places: Gazetteer) -> tuple[str, str]:
    """Only a full name qualifies here: with no table to confirm it, 福井 in 福井市 is no prefecture."""
    readings = qualifications(name)
    return next(((code, rest) for code, rest in readings if name == places.describe(code) + rest), ("", name))


def _feature(query: str, name: str, *having: Product) -> Resolution:
    found = [feature for product in having for feature in features.matching(name, product)]
    targets, doubt, shown = [Feature(name, frozenset(having))], None, query
    if name.isdecimal() and found:
        shown = "・".join(feature.name for feature in found)
        targets += [
            Feature(part, frozenset({each})) for each in having for part in features.parts(name, each)
        ]
    if not found:
        doubt = tr(
            "{query} is in no table of {products}, so it gets only telegrams that name it so; {advice}",
            query=query,
            products=terms.products(having, " or "),
            advice=did_you_mean(
                joined(each for product in having for each in features.similar(name, product))
            ),
        )
    elif sum(name in (feature.code, plain(feature.name)) for feature in found) > 1:
        names = joined(f"{feature.name} ({feature.code})" for feature in found)
        doubt = tr("{query} matches all of {places}", query=query, places=names)
    return Resolution(tuple(targets), shown, shown, doubt)


def _perhaps_land(feature: Resolution, name: str, prefecture: str, places: Gazetteer) -> Resolution:
    """八丈島 is a sub-area too, which only JMA's area table can tell."""
    also = () if places.table.fetched else (Named(name, prefecture, only_own=True),)
    return replace(feature, targets=(*feature.targets, *also))


def unknown_area(query: str, places: Gazetteer) -> Resolution:
    name = plain(query)
    prefecture, rest = _qualified(name, places)
    if product := features.looks_like(rest):
        return _perhaps_land(_feature(query, rest, product), rest, prefecture, places)
    target = Named(rest, prefecture)
    if places.table.fetched or _NO_SUB_AREA.fullmatch(rest):
        problem = tr("unknown area {query}; {advice}", query=query, advice=_advice(name, places))
        return Resolution((target,), query, query, problem=problem)
    around = places.describe(prefecture) if prefecture else tr("Japan")
    doubt = tr(
        "without JMA's area table, {query} cannot be found, so it gets news for all of {place}",
        query=query,
        place=around,
    )
    return Resolution((target,), query, query, doubt=doubt)


def _advice(name: str, places: Gazetteer) -> str:
    return did_you_mean(listed(places.similar(name), places))
