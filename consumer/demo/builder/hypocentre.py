"""The `Earthquake` element and the comments that built tsunami and earthquake telegrams share."""

from dataclasses import dataclass
from datetime import datetime

from consumer.demo.builder.envelope import full_width, jst, leaf, node


@dataclass(frozen=True)
class Source:
    """A quake. With no `magnitude`, it is described by `unknown`."""

    time: datetime
    place: str = "三陸沖"
    position: str = "+38.0+142.9-10000/"
    magnitude: float | None = 7.0
    unknown: str = "Ｍ８を超える巨大地震"

    def xml(self) -> str:
        area = node(
            "Area",
            leaf("Name", self.place),
            leaf("Code", "288", type="震央地名"),
            leaf("jmx_eb:Coordinate", self.position, description=self.place),
        )
        if self.magnitude is None:
            magnitude = leaf("jmx_eb:Magnitude", "NaN", type="Mj", condition="不明", description=self.unknown)
        else:
            wording = full_width(f"Ｍ{self.magnitude:.1f}")
            magnitude = leaf("jmx_eb:Magnitude", self.magnitude, type="Mj", description=wording)
        time = jst(self.time.replace(second=0, microsecond=0))
        return node(
            "Earthquake",
            leaf("OriginTime", time),
            leaf("ArrivalTime", time),
            node("Hypocenter", area),
            magnitude,
        )


def fixed_comment(name: str, text: str, code: str) -> str:
    return node(name, leaf("Text", text), leaf("Code", code), codeType="固定付加文") if text else ""
