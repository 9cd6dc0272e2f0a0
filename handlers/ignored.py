"""The data-type codes that JMA is known to send and keiho leaves unread. Any other unread code is new."""

from handlers.registry import registry


def _run(letters: str, first: int, last: int) -> str:
    return " ".join(f"{letters}{number}" for number in range(first, last + 1))


_BY_SUBJECT = {
    "warnings in their old forms": "VPWW50 VPNO50 VPOA50 VXWW50 VPFD60",
    "weather forecasts": "VPFD50 VPFD51 VPFG50 VPFW50",
    "commentary on the weather": "VPZJ50 VPZJ51 VPCJ50 VPCJ51 VPFJ50",
    "the season's weather": "VPZI50 VPCI50 VPAW51 VPZK50 VPZK70 VPCK50 VPCK70",
    "observations": "VGSK50 VGSK55 VGSK60 VGUV50",
    "charts": "VZSA50 VZSA60 VZSF50 VZSF51 VZSF60 VZSF61",
    "tides": f"{_run('VMCJ', 50, 55)} VPBS51",
    "typhoon reports": _run("VPTI", 50, 52),
    "typhoon tracks in their old forms": f"{_run('VPTW', 40, 45)} {_run('VPTW', 50, 55)}",
    "regional and old marine telegrams": "VPZU50 VPZU51 VPCU50 VPCU51 VPCY50 VPCY51",
    "earthquake early warnings": f"{_run('VXSE', 42, 45)} VXSE47",
    "commentary on earthquakes": "VXSE56 VXSE60 VXSE62 VYSE51 VYSE52 VZSE40",
    "eruption reports, ash and plumes": f"{_run('VFVO', 52, 55)} VFVO60 {_run('VFSV', 50, 61)} VZVO40",
}
_IGNORED = frozenset(" ".join(_BY_SUBJECT.values()).split())


def is_known(code: str) -> bool:
    return code in _IGNORED or code in registry()
