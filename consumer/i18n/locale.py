"""Which language the user reads. Only the locale's name counts, so it need not be installed."""

import os
import re
import sys
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path

_JAPANESE = ("ja", "jp", "japanese", "日本語")
_ENGLISH = ("en", "english", "英語", "c", "posix")
_WINDOWS_JAPANESE = 0x11


@cache
def wants_japanese() -> bool:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    # As in gettext, LANGUAGE lists preferences, which a script overrules with LC_ALL=C.
    preferred = [] if locale in ("C", "POSIX") else os.environ.get("LANGUAGE", "").split(":")
    for name in (os.environ.get("KEIHO_LANGUAGE", ""), *preferred, locale or _of_the_desktop()):
        language = re.split(r"[-_.@]", unicodedata.normalize("NFKC", name).strip(" \"'").casefold())[0]
        if language in _JAPANESE + _ENGLISH:
            return language in _JAPANESE
    return False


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
