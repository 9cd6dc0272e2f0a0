"""Which language the user reads. Only the locale's name counts, so it need not be installed."""

import os
import re
import sys
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path

from consumer.i18n.catalogue import ENGLISH, JAPANESE, languages

LANGUAGE_NAMES = {"japanese": JAPANESE, "日本語": JAPANESE, "english": ENGLISH, "英語": ENGLISH}
_OTHER_SPELLINGS = {"jp": JAPANESE, "c": ENGLISH, "posix": ENGLISH}
_WINDOWS_JAPANESE = 0x11


@cache
def user_language() -> str:
    known = {name.casefold(): name for name in languages()} | LANGUAGE_NAMES | _OTHER_SPELLINGS
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    # As in gettext, LANGUAGE lists preferences, which a script overrules with LC_ALL=C.
    preferred = [] if locale in ("C", "POSIX") else os.environ.get("LANGUAGE", "").split(":")
    for name in (os.environ.get("KEIHO_LANGUAGE", ""), *preferred, locale or _of_the_desktop()):
        parts = re.split(r"[-_.@]", unicodedata.normalize("NFKC", name).strip(" \"'").casefold())
        if language := known.get("-".join(parts[:2])) or known.get(parts[0]):
            return language
    return ENGLISH


def _of_the_desktop() -> str:
    if sys.platform == "win32":
        import ctypes

        return "ja" if ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF == _WINDOWS_JAPANESE else ""
    if sys.platform == "darwin":
        import plistlib

        with suppress(OSError, ValueError, LookupError, RuntimeError):
            preferences = Path.home() / "Library/Preferences/.GlobalPreferences.plist"
            return str(plistlib.loads(preferences.read_bytes())["AppleLanguages"][0])
    return ""
