"""Loopback receivers for Pushover and Twilio, as those of services.py."""

import base64
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl

from aiohttp import web
from lxml import etree

from tests.support.receiver import Receiver, require, units

NUMBER, OTHER_NUMBER = "+819000000001", "+819000000002"
_E164 = r"\+[1-9]\d{7,14}"


def _form(request):
    require(request.headers["Content-Type"] == "application/x-www-form-urlencoded", "content type")
    return dict(parse_qsl(request.body.decode("ascii")))


@dataclass
class Ringing:
    acknowledged: bool = False
    cancelled: bool = False
    read_at: float = float("-inf")


class Pushover(Receiver):
    path = "/{id}/1"
    user = "uQiRzpo4DXghDmr9QzzfQu27cmVRsG"

    def __init__(self, origin):
        super().__init__(origin)
        self.receipts = {}
        self._under_way = 0

    @property
    def config(self):
        return {"url": self.url, "token": self.token, "to": self.user}

    @property
    def ringing(self):
        return [each for each in self.receipts.values() if not (each.acknowledged or each.cancelled)]

    async def handle(self, incoming):
        self._under_way += 1
        if self._under_way > 2:
            self.faults.append("more than two requests at once")
        try:
            return await super().handle(incoming)
        finally:
            self._under_way -= 1

    def answer(self, request):
        if not (match := re.search(r"/1/receipts/(\w+)(/cancel)?\.json", request.target)):
            return super().answer(request)
        token = (_form(request) if match[2] else request.query).get("token")
        if token != self.token or not (ringing := self.receipts.get(match[1])):
            self.faults.append("a wrong token or receipt")
            return self.gone()
        if match[2]:
            ringing.cancelled = True
            return web.json_response({"status": 1})
        if request.at - ringing.read_at < 5:
            self.faults.append("a receipt was read twice in 5 s")
        ringing.read_at = request.at
        by = (
            {"acknowledged_by": self.user, "acknowledged_by_device": "iphone"} if ringing.acknowledged else {}
        )
        return web.json_response({"status": 1, "acknowledged": int(ringing.acknowledged), "expired": 0, **by})

    def decode(self, request):
        return _form(request)

    def read(self, body, post):
        require(post.request.target.endswith("/1/messages.json"), "path")
        require((body["token"], body["user"]) == (self.token, self.user), "token or user")
        require(0 < units(body["message"]) <= 1024 and units(body["title"]) <= 250, "length of text")
        require(len(body.get("url", "")) <= 512 and units(body.get("url_title", "")) <= 100, "length of url")
        require(int(body["priority"]) in range(-2, 3) and "html" not in body, "priority or markup")
        if body["priority"] == "2":
            require(int(body["retry"]) >= 30 and int(body["expire"]) <= 10_800, "retry or expire")
        post.form = body
        post.notification, post.text = body["title"], f"{body['title']}\n{body['message']}"

    def success(self, request):
        if self.posts[-1].form["priority"] != "2":
            return web.json_response({"status": 1})
        self.receipts[receipt := f"r{len(self.posts):029}"] = Ringing()
        return web.json_response({"status": 1, "receipt": receipt})

    def invalid(self):
        return web.json_response({"message": "invalid", "errors": ["too long"], "status": 0}, status=400)

    def gone(self):
        return web.json_response({"token": "invalid", "errors": ["invalid"], "status": 0}, status=400)


class Twilio(Receiver):
    """Besides Twilio's own limits, it holds keiho to three real calls to a number in 15 minutes."""

    path = "/{id}"
    rates = ((1, 1),)
    account = "AC" + "0123456789abcdef" * 2

    def __init__(self, origin):
        super().__init__(origin)
        self.unreachable = set()

    @property
    def config(self):
        return {
            "url": self.url,
            "token": f"{self.account}:{self.token}",
            "from": "+815000000000",
            "to": NUMBER,
        }

    def calls(self, number=NUMBER):
        return [post for post in self.posts if post.to == number]

    def decode(self, request):
        return _form(request)

    def answer(self, request):
        return self.invalid() if _form(request)["To"] in self.unreachable else super().answer(request)

    def read(self, body, post):
        login = base64.b64encode(f"{self.account}:{self.token}".encode()).decode()
        require(post.request.headers["Authorization"] == f"Basic {login}", "login")
        require(post.request.target.endswith(f"/2010-04-01/Accounts/{self.account}/Calls.json"), "path")
        require(re.fullmatch(_E164, body["To"]) and re.fullmatch(_E164, body["From"]), "numbers")
        require(len(body["Twiml"]) <= 4000, "length of Twiml")
        (say,) = response = etree.fromstring(body["Twiml"].encode())
        require((response.tag, say.tag, len(say)) == ("Response", "Say", 0) and say.text, "verbs")
        post.to, post.language, post.text = body["To"], say.get("language"), say.text
        real = [call for call in (*self.calls(post.to), post) if "訓練" not in call.text]
        require(sum(post.request.at - call.request.at < 900 for call in real) <= 3, "a fourth call")

    def success(self, request):
        return web.json_response({"sid": f"CA{len(self.posts):032}", "status": "queued"}, status=201)

    def invalid(self):
        return web.json_response(
            {"code": 21215, "message": "Not allowed to call it", "status": 400}, status=400
        )
