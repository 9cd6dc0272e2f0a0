"""A typhoon over a chain's 600 shops, as its head office would try a rule on it."""

import json
import random
import re
from datetime import UTC, datetime, timedelta

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.support.areas import municipalities
from tests.support.command import keiho

START = datetime(2026, 9, 7, 3, tzinfo=UTC)
PREFECTURES = {"36": "四国", "37": "四国", "38": "四国", "39": "四国", "27": "近畿", "28": "近畿"}
LADDER = (None, "10", "03", "43", "33")
