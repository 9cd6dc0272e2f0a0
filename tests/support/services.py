"""Loopback receivers that enforce each service's documented limits and answer as it does.

    async with Services() as services:
        slack = services.add("slack")
        ...  # give keiho slack.url, or slack.config
        await slack.wait_for(1)
        assert "福井市" in slack.posts[0].text

A receiver reads a request as the service would: `Post.text` is what people see, `Post.pings` who is
notified, and `Post.markup` the spans that were formatted. Each refusal of its own is in `faults`.
"""

import base64
import html
import json
import math
import re
import uuid
from urllib.parse import parse_qsl

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.phones import Pushover, Twilio
from tests.support.receiver import InvalidError, Post, Receiver, require, units

SECRET = "whsec_" + base64.b64encode(b"a secret for tests, 32 bytes....").decode()
CHAT_SERVICES = ("slack", "discord", "teams", "google_chat", "line")
_EMPHASIS = r"\*[^*\n]+\*|_[^_\n]+_|~[^~\n]+~|`[^`\n]+`|\[[^\]\n]+\]\([^)\n]+\)"


class WebhookReceiver(Receiver):
    secret = SECRET
    """None takes unsigned requests."""

    @property
    def config(self):
        return {"url": self.url, "secret": self.secret}

    def read(self, body, post):
        require(body["specversion"] == "1.0" and body["id"] == post.request.headers["webhook-id"], "id")
        if self.secret:
            try:
                Webhook(self.secret).verify(post.request.body, dict(post.request.headers))
            except WebhookVerificationError as error:
                raise InvalidError(str(error)) from error
        post.text = json.dumps(body, ensure_ascii=False)


class Slack(Receiver):
    path = "/services/T0000000/B0000000/{token}"
    rates = ((1, 1),)

    def read(self, body, post):
        require(0 < units(body["text"]) <= 4000, "length of text")
        post.notification = self._mrkdwn(body["text"], post if "blocks" not in body else Post(None), True)
        blocks = body.get("blocks", [])
        require(len(blocks) <= 50, "number of blocks")
        shown = []
        for block in blocks:
            texts = block["elements"] if block["type"] == "context" else [block["text"]]
            require(block["type"] in ("header", "section", "context") and len(texts) <= 10, "block")
            for text in texts:
                require(0 < units(text["text"]) <= (150 if block["type"] == "header" else 3000), "length")
                if text["type"] == "mrkdwn":
                    require(block["type"] != "header" and "emoji" not in text, "mrkdwn object")
                    shown.append(self._mrkdwn(text["text"], post, text.get("verbatim")))
                else:
                    require(text["type"] == "plain_text" and "verbatim" not in text, "plain_text object")
                    shown.append(html.unescape(text["text"]))
        post.text = "\n".join(shown) or post.notification

    def _mrkdwn(self, text, post, verbatim):
        post.pings |= set(re.findall(r"<[!@][^>]+>", text))
        if not verbatim:
            post.pings |= set(re.findall(r"@(?:channel|here|everyone)", text))
        post.markup += re.findall(_EMPHASIS, re.sub(r"https://\S+", "", text)) + re.findall(
            r"<http[^>]+>", text
        )
        return html.unescape(text)

    def success(self, request):
        return web.Response(text="ok")

    def invalid(self):
        return web.Response(status=400, text="invalid_blocks")

    def gone(self):
        return web.Response(status=404, text="no_service")


class Discord(Receiver):
    path = "/api/webhooks/{id}/{token}"
    rates = ((5, 2), (30, 60))

    def read(self, body, post):
        content, embeds = body.get("content", ""), body.get("embeds", [])
        require(content or embeds, "empty message")
        require(units(content) <= 2000 and len(embeds) <= 10, "content")
        require(all(units(e["description"]) <= 4096 and 0 <= e["color"] < 1 << 24 for e in embeds), "embed")
        require(sum(units(embed["description"]) for embed in embeds) <= 6000, "all embeds")
        if body.get("flags", 0) & 4:
            embeds = []
        allowed = body.get("allowed_mentions", {"parse": ["users"]})
        for group, pattern in (("users", r"(?<!\\)<@!?(\d+)>"), ("roles", r"(?<!\\)<@&(\d+)>")):
            require(not (group in allowed["parse"] and group in allowed), "allowed_mentions")
            for match in re.finditer(pattern, content):
                if group in allowed["parse"] or match[1] in allowed.get(group, ()):
                    post.pings.add(match[0])
        if "everyone" in allowed["parse"]:
            post.pings |= set(re.findall("@everyone|@here", content))
        source = "\n".join((content, *(embed["description"] for embed in embeds)))
        live = re.sub(r"\\.", "?", source)
        post.markup = re.findall(_EMPHASIS + r"|\|\|.+\|\||^[#>-] .*|<[^>]+>", live, re.MULTILINE)
        post.notification, post.text = (re.sub(r"\\(\W|_)", r"\1", text) for text in (content, source))

    def success(self, request):
        return (
            web.json_response({"id": "1"})
            if request.query.get("wait") == "true"
            else web.Response(status=204)
        )

    def invalid(self):
        return web.json_response({"message": "Invalid Form Body", "code": 50035}, status=400)

    def throttled(self, wait):
        body = {"message": "You are being rate limited.", "retry_after": wait, "global": False}
        return web.json_response(body, status=429, headers={"Retry-After": str(math.ceil(wait))})

    def gone(self):
        return web.json_response({"message": "Unknown Webhook", "code": 10015}, status=404)


class Teams(Receiver):
    path = "/workflows/{id}/triggers/manual/paths/invoke?sp=%2Ftriggers%2Fmanual%2Frun&sig={token}"
    rates = ((4, 1),)

    def answer(self, request):
        if "Authorization" in request.headers or not self.url.endswith(request.target):
            self.faults.append("the signature does not match")
            return web.Response(status=401)
        return super().answer(request)

    def read(self, body, post):
        require(sum(post.request.at - other.request.at < 300 for other in self.posts) < 25, "flow throttled")
        require(len(post.request.body) <= 28_000 and body["type"] == "message", "message")
        (attachment,) = body["attachments"]
        require(attachment["contentType"] == "application/vnd.microsoft.card.adaptive", "attachment")
        card = attachment["content"]
        require(card["type"] == "AdaptiveCard" and float(card["version"]) <= 1.4, "card")
        entities = card.get("msteams", {}).get("entities", [])
        require(len(entities) <= 20, "number of mentions")
        post.text = "\n".join(self._show(element, entities, post) for element in card["body"])
        post.markup += re.findall(r"\{\{(?:DATE|TIME).*?\}\}", post.text)
        post.notification = card["fallbackText"]

    def _show(self, element, entities, post):
        if element["type"] == "Container":
            return "\n".join(self._show(item, entities, post) for item in element["items"])
        if element["type"] == "RichTextBlock":
            require(all(run["type"] == "TextRun" for run in element["inlines"]), "inline")
            return "".join(run["text"] for run in element["inlines"])
        require(element["type"] == "TextBlock" and element["wrap"], "element")
        post.pings |= {e["mentioned"]["id"] for e in entities if e["text"] in element["text"]}
        post.markup += re.findall(_EMPHASIS, re.sub(r"(?<!\()https://\S+", "", element["text"]))
        return element["text"]

    def success(self, request):
        return web.Response(status=202)

    def invalid(self):
        """A bad card is queued like any other, and fails where the sender cannot see."""
        return web.Response(status=202)

    def bad_content(self):
        return web.json_response({"error": {"code": "TriggerInputSchemaMismatch"}}, status=400)

    def gone(self):
        return web.json_response({"error": {"code": "WorkflowNotFound"}}, status=404)


class GoogleChat(Receiver):
    path = "/v1/spaces/{id}/messages?key=AIzaSyStandIn&token={token}%3D"
    rates = ((1, 1),)

    def repeated(self, request):
        key = request.query.get("requestId")
        if key and any(post.request.query.get("requestId") == key for post in self.posts):
            return lambda: self.success(request)
        return None

    def read(self, body, post):
        require(post.request.query["token"] == f"{self.token}=", "token")
        require(body["text"] and len(post.request.body) <= 32_000, "size")
        post.text = post.notification = body["text"]
        post.pings = set(re.findall(r"<users/[^>]+>", post.text))
        post.markup = re.findall(_EMPHASIS, re.sub(r"https://\S+", "", post.text))
        post.markup += re.findall(r"<http[^>]+>", post.text)

    def success(self, request):
        return web.json_response({"name": "spaces/A/messages/B", "thread": {"name": "spaces/A/threads/B"}})

    def invalid(self):
        return self._status(400, "INVALID_ARGUMENT")

    def throttled(self, wait):
        return self._status(429, "RESOURCE_EXHAUSTED")

    def gone(self):
        return self._status(403, "PERMISSION_DENIED")

    def _status(self, code, status):
        return web.json_response({"error": {"code": code, "status": status}}, status=code)


class Line(Receiver):
    path = "/{id}/v2/bot/message/push"
    rates = ((2000, 1),)
    to = "C" + "0123456789abcdef" * 2

    @property
    def config(self):
        return {"url": self.url, "token": self.token, "to": self.to}

    def repeated(self, request):
        key = request.headers.get("X-Line-Retry-Key")
        for post in self.posts:
            if key and post.request.headers.get("X-Line-Retry-Key") == key:
                if post.request.body != request.body:
                    self.faults.append("a retry key came with another body")
                return lambda: web.json_response({"message": "The retry key is already accepted"}, status=409)
        return None

    def read(self, body, post):
        require(post.request.headers["Authorization"] == f"Bearer {self.token}", "token")
        key = post.request.headers["X-Line-Retry-Key"]
        require(str(uuid.UUID(key)) == key, "retry key")
        require(body["to"] == self.to and 1 <= len(body["messages"]) <= 5, "request")
        post.text = post.notification = "\n".join(self._show(message, post) for message in body["messages"])

    def _show(self, message, post):
        require(0 < units(message["text"]) <= 5000, "length of text")
        if message["type"] == "text":
            return message["text"]
        require(message["type"] == "textV2" and self.to[0] in "CR", "mentions need a group")

        def substitute(match):
            if match[0] in ("{{", "}}"):
                return match[0][0]
            mentionee = message["substitution"][match[1]]["mentionee"]
            post.pings.add(mentionee.get("userId", mentionee["type"]))
            return "@"

        return re.sub(r"\{\{|\}\}|\{(\w{1,20})\}|[{}]", substitute, message["text"])

    def success(self, request):
        return web.json_response({"sentMessages": [{"id": "1"}]})

    def invalid(self):
        return web.json_response({"message": "The request body has 1 error(s)"}, status=400)

    def throttled(self, wait):
        return web.json_response({"message": "The API rate limit has been exceeded."}, status=429)

    def over_quota(self):
        return web.json_response({"message": "You have reached your monthly limit."}, status=429)

    def gone(self):
        return web.json_response({"message": "Authentication failed."}, status=401)


class LineWorks(Receiver):
    path = "/message/{token}"
    rates = ((120, 60),)

    def read(self, body, post):
        post.text = post.notification = body["body"]["text"]
        require(0 < units(body.get("title", "") + post.text) <= 2000, "length of text")
        post.pings = set(re.findall(r'<m userId="([^"]+)">', post.text))

    def success(self, request):
        return web.json_response({"code": 200, "description": "success"})

    def invalid(self):
        return web.json_response({"code": "INVALID_PARAMETER", "description": "body.text"}, status=400)

    def gone(self):
        return web.json_response({"code": "NOT_FOUND", "description": "No such webhook"}, status=404)


class Chatwork(Receiver):
    path = "/{id}/v2"
    rates = ((10, 10), (300, 300))

    @property
    def config(self):
        return {"url": self.url, "token": self.token, "to": "4242"}

    def decode(self, request):
        require(request.headers["Content-Type"] == "application/x-www-form-urlencoded", "content type")
        return dict(parse_qsl(request.body.decode("ascii")))

    def read(self, body, post):
        require(post.request.headers["x-chatworktoken"] == self.token, "token")
        require(re.search(r"/v2/rooms/\d+/messages$", post.request.target), "path")
        require(0 < len(body["body"]) <= 65_535 and body["self_unread"] == "1", "form")
        post.text = post.notification = body["body"]
        post.pings = set(re.findall(r"\[(?:toall|To:\d+)\]", post.text))
        post.markup = re.findall(r"\[[^\]]*\]", post.text)

    def success(self, request):
        return web.json_response({"message_id": "1"})

    def invalid(self):
        return web.json_response({"errors": ["Parameter 'body' is required"]}, status=400)

    def throttled(self, wait):
        return web.json_response(
            {"errors": ["Rate limit for message posting per room exceeded."]}, status=429
        )

    def gone(self):
        return web.json_response({"errors": ["Invalid API token"]}, status=401)


class Ntfy(Receiver):
    """A server under a path of its own."""

    path = "/{id}"

    def __init__(self, origin):
        super().__init__(origin)
        self._paid_off = -math.inf
        self.answers = []
        """What buttons have posted, as ntfy lists it."""

    @property
    def config(self):
        return {"url": f"{self.url}/alerts", "token": self.token}

    def press(self, post):
        (button,) = post.request.json["actions"]
        topic = button["url"].removeprefix(f"{self.url}/")
        self.answers.append({"event": "message", "topic": topic, "message": button["body"]})

    def read(self, body, post):
        require(
            self.url.endswith(post.request.target.rstrip("/")) and body["topic"].startswith("alerts"), "topic"
        )
        require(0 < len(body["message"].encode()) < 4096 and len(post.request.body) <= 8192, "size")
        require(len(body["title"].encode()) <= 1024 and body["priority"] in range(1, 6), "title or priority")
        require(not body.get("markdown"), "markdown")
        post.notification, post.text = body["title"], f"{body['title']}\n{body['message']}"

    def success(self, request):
        return web.json_response({"id": "1", "event": "message"})

    def invalid(self):
        return self._error(40024, "invalid request: request body must be valid JSON")

    def over_quota(self):
        return self._error(42908, "limit reached: daily message quota reached")

    def unauthorized(self):
        return self._error(40101, "unauthorized")

    def answer(self, request):
        if request.headers.get("Authorization") != f"Bearer {self.token}":
            self.faults.append("a failed login")
            return self.unauthorized()
        # Readings count too: 60 can be saved up, at one in 5 seconds.
        if self._paid_off - request.at > 59 * 5:
            self.faults.append("too many requests")
            return self._error(42901, "limit reached: too many requests")
        self._paid_off = max(self._paid_off, request.at) + 5
        if request.query.get("poll"):
            topics = request.target.partition("?")[0].split("/")[-2].split(",")
            return web.Response(
                text="".join(f"{json.dumps(a)}\n" for a in self.answers if a["topic"] in topics)
            )
        return super().answer(request)

    def gone(self):
        return self._error(40301, "forbidden")

    def _error(self, code, text):
        return web.json_response({"code": code, "http": code // 100, "error": text}, status=code // 100)


class AppriseJson(Receiver):
    """The other end of Apprise's json://. It takes for live whatever any chat service would."""

    @property
    def config(self):
        return {"url": self.url.replace("http://", "json://")}

    def read(self, body, post):
        post.notification = body["title"]
        post.text = f"{body['title']}\n{body['message']}"
        post.pings = set(re.findall(r"<(?:[!@]|users/)[^>]+>|@(?:everyone|here|channel|all)", post.text))
        post.markup = re.findall(_EMPHASIS + r"|<\w[^>]*>", re.sub(r"(?<![(<])https://\S+", "", post.text))

    def success(self, request):
        return web.Response()


_RECEIVERS = {
    "webhook": WebhookReceiver,
    "slack": Slack,
    "discord": Discord,
    "teams": Teams,
    "google_chat": GoogleChat,
    "line": Line,
    "line_works": LineWorks,
    "chatwork": Chatwork,
    "ntfy": Ntfy,
    "pushover": Pushover,
    "twilio": Twilio,
    "apprise": AppriseJson,
}


class Services:
    """One server for any number of receivers, each with a URL and limits of its own."""

    async def __aenter__(self):
        self._receivers = {}
        app = web.Application(client_max_size=64 << 20)
        app.router.add_route("*", "/{path:.*}", self._handle)
        self._runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.origin = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *error):
        await self._runner.cleanup()

    def add(self, sink):
        receiver = _RECEIVERS[sink](self.origin)
        receiver.sink = sink
        self._receivers[receiver.url.removeprefix(self.origin).partition("?")[0]] = receiver
        return receiver

    async def _handle(self, request):
        path = request.path
        while path and path not in self._receivers:
            path = path.rpartition("/")[0]
        receiver = self._receivers.get(path)
        return await receiver.handle(request) if receiver else web.Response(status=404)
