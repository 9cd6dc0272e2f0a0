"""The figures of a tsunami cell. Every name here is public."""

from datetime import datetime

from msgspec import Struct

from handlers.hypocentre import Hypocentre


class TsunamiHeight(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """`text` is JMA's wording (３ｍ, １０ｍ超, 巨大, 高い). `metres` is absent where it gives no figure."""

    text: str
    metres: float | None = None
    over: bool = False
    under: bool = False
    rising: bool = False


class TsunamiArrival(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The first wave: its time, JMA's words (津波到達中と推測), or both."""

    time: datetime | None = None
    condition: str | None = None
    initial: str | None = None


class TsunamiWave(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The highest wave so far at a station, or as estimated for a coast from offshore stations."""

    code: str
    name: str
    height: TsunamiHeight | None = None
    time: datetime | None = None
    condition: str | None = None
    arrival: TsunamiArrival | None = None
    sensor: str | None = None


class TsunamiDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    instruction: str | None = None
    height: TsunamiHeight | None = None
    arrival: TsunamiArrival | None = None
    observed: tuple[TsunamiWave, ...] = ()
    offshore: tuple[TsunamiWave, ...] = ()
    estimated: TsunamiWave | None = None
    quakes: tuple[Hypocentre, ...] = ()
    valid_until: datetime | None = None
