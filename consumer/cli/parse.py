from pathlib import Path
from typing import Annotated

import msgspec
import typer

from consumer.cli import terminal
from consumer.cli.archive import contents, files_in
from consumer.events import encode
from handlers.elements import TelegramError
from handlers.model import Part, Reading
from handlers.registry import Parsed, UnhandledTypeError, load, read


def command(file: Annotated[Path, typer.Argument(dir_okay=False, show_default=False)]) -> None:
    """Show one telegram as JSON: its readings, and all else that its handler reads."""
    (path,) = files_in([file])
    try:
        data = contents(path)
        parsed = read(data, path.name)
        handler, telegram = load(data, path.name)
        content = handler.describe(telegram) if handler.describe else None
    except (TelegramError, UnhandledTypeError) as error:
        terminal.complain(f"{path}: {error}")
        raise typer.Exit(1) from None
    report = parsed.report
    document = {
        "telegram": parsed.origin,
        "info_type": telegram.info_type,
        "event_id": telegram.event_id,
        "serial": telegram.serial,
        "reported_at": telegram.reported_at,
        "target_at": telegram.target_at,
        "valid_until": telegram.valid_until,
        "as_of": parsed.stamp.at,
        "readings": [*report.readings, *_drawn(parsed)],
        "covers": [
            {
                "products": sorted(cover.products),
                "hazards": sorted(cover.hazards),
                "areas": sorted(cover.areas),
            }
            for cover in report.covers
        ],
        "content": [part.content for part in report.parts] if content is None else content,
        "problems": report.problems,
    }
    print(msgspec.json.format(encode(document), indent=2).decode())


def _drawn(parsed: Parsed) -> list[Reading]:
    """What the telegram would say if it were the only one of its story."""
    fold = parsed.handler.fold
    ledgers: dict[str, list[Part]] = {}
    for part in parsed.report.parts:
        ledgers.setdefault(part.ledger, []).append(part)
    if fold is None:
        return []
    return [
        reading for parts in ledgers.values() for reading in fold.draw(parts, parsed.stamp.at, parts).readings
    ]
