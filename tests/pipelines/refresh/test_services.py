"""Mail and chat services, played by local servers that refuse what the real ones would."""

import email
import email.policy
import html
import json
import logging
import re
import socketserver
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from markdown_it import MarkdownIt

from assets.store.study import Study
from pipelines.refresh.notify import tell
from schemas.errors import UsageError
from schemas.settings.parsing import parse_settings
from tests.support.studies import write

FLOW = "/workflows/0a1b/triggers/manual/paths/invoke"
SIGNED = "sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=s3cret-_X"
ADDRESSES = {
    "slack": "https://hooks.slack.com/services/T0AB/B0CD/s3cretXy",
    "teams": f"https://prod-1.westeurope.logic.azure.com:443{FLOW}?api-version=2016-06-01&{SIGNED}",
    "teams on power platform": "https://default1a.2b.environment.api.powerplatform.com:443"
    f"/powerautomate/automations/direct{FLOW}?api-version=1&{SIGNED}",
    "chat": "https://chat.googleapis.com/v1/spaces/AAq-_b/messages?key=Az-y&token=s3cret_X%3D",
    "discord": "https://discord.com/api/webhooks/123/s3cret-_X",
    "discord thread": "https://discord.com/api/webhooks/123/s3cret-_X?thread_id=45",
}
MARKUP = (
    "north_2_b.csv: @everyone <@12> <!channel> <users/all> <at>Ann</at> *a* ~b~ ``` "
    "[c](https://example.org) <https://example.org|d> &amp; Forêt"
)


def slack(body):
    """Each of these gives the text that a reader sees, or fails where the service would refuse,
    or would find a mention or markup."""
    (block, *_) = (block for each in body["attachments"] for block in each["blocks"])
    text = block["text"]["text"]
    assert block["text"]["type"] == "plain_text"
    assert 0 < len(text) <= 3000
    assert "<" not in text
    return html.unescape(text)


def teams(body):
    assert len(json.dumps(body)) <= 28 * 1024
    (attachment,) = body["attachments"]
    assert body["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    assert "entities" not in attachment["content"]["msteams"]
    (block,) = attachment["content"]["body"]
    text = re.sub("</?p>", "", MarkdownIt().render(block["text"])).strip()
    assert "<" not in text
    return html.unescape(text)


def chat(body):
    assert set(body) <= {"text", "thread", "cardsV2"}
    assert len(body["text"].encode()) <= 32_000
    assert not re.search(r"<(users/|http)", body["text"])
    return code_block(body["text"])


def discord(body):
    assert 0 < len(body["content"].encode("utf-16-le")) <= 2 * 2000
    assert not re.search(r"@everyone|@here|<@", body["content"])
    return code_block(body["content"])


def code_block(text):
    return re.fullmatch("```\n([^`]+)\n```", text)[1].replace("\u200b", "")


SERVICES = {"slack": (slack, 200), "teams": (teams, 202), "chat": (chat, 200)}
SERVICES["discord"] = (discord, 204)


def place(address):
    parts = urlsplit(address)
    return parts.scheme, parts.hostname, parts.path, parse_qs(parts.query)


class Service(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        if server.answers:
            return self.answer(server.answers.pop(0))
        names = [n for n in ADDRESSES if place(ADDRESSES[n]) == place(self.headers["X-Meant-For"])]
        if not names:
            return self.answer(404)
        read, status = SERVICES[names[0].split()[0]]
        try:
            assert self.headers["Content-Type"].startswith("application/json")
            server.seen.append((names[0], read(server.bodies[-1])))
        except (AssertionError, KeyError, TypeError, ValueError):
            status = 400
        return self.answer(status)

    def do_GET(self):
        self.answer(200)

    def answer(self, status):
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(b"ok" * (status == 200))

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def services(monkeypatch):
    """Gets every request, whatever its address, so that none leaves the machine."""
    send = requests.adapters.HTTPAdapter.send

    def divert(adapter, request, **options):
        local = request.copy()
        local.headers["X-Meant-For"] = request.url
        local.url = f"http://127.0.0.1:{server.server_port}{request.path_url}"
        return send(adapter, local, **options | {"proxies": {}})

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", divert)
    monkeypatch.setattr("pipelines.refresh.webhook.PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *_, **__: None)
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.bodies, server.seen, server.answers = [], [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Mailbox(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            answer = b"250 ok"
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.mail.append(
                    email.message_from_bytes(content, policy=email.policy.default)
                )
            elif b"nobody@" in line:
                answer = b"550 no such user"
            self.wfile.write(answer + b"\r\n")


@pytest.fixture
def mailbox():
    with socketserver.TCPServer(("127.0.0.1", 0), Mailbox) as server:
        server.mail = []
        server.url = f"mailto://127.0.0.1:{server.server_address[1]}?from=s3cret@example.org&to="
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def notify(tmp_path):
    """Gives the warnings, having looked for the secret in the log of every library."""

    def notify(addresses, problems=("logbooks is blocked",)):
        write(tmp_path, "study.toml", f"notify.webhook = {json.dumps(addresses)}")
        root, handler, records = logging.getLogger(), logging.Handler(), []
        handler.emit, level = records.append, root.level
        root.addHandler(handler)
        root.setLevel(1)
        try:
            tell(Study(tmp_path), "failed", problems)
        finally:
            root.removeHandler(handler)
            root.setLevel(level)
        assert "s3cret" not in str([record.getMessage() for record in records])
        return [record.getMessage() for record in records if record.levelno >= logging.WARNING]

    return notify


@pytest.mark.parametrize("name", ADDRESSES)
def test_a_service_shows_the_text_as_it_was_written(services, notify, name):
    assert notify(ADDRESSES[name], ["first", MARKUP]) == []
    ((receiver, text),) = services.seen
    assert receiver == name
    assert text.startswith("Sounder failed on")
    assert MARKUP.replace("`", "'") in text.replace("`", "'")


@pytest.mark.parametrize("name", SERVICES)
@pytest.mark.parametrize("filling", ["a ", "🐗", "<@*", "ł"])
def test_a_long_message_is_cut_to_what_the_service_takes(services, notify, name, filling):
    assert notify(ADDRESSES[name], [filling * 5000] * 30) == []
    ((_, text),) = services.seen
    assert text.startswith("Sounder failed on")
    assert text.endswith("[cut short]")


@pytest.mark.parametrize(
    "address",
    [
        "https://discordapp.com/api/webhooks/123/s3cret-_X",
        "https://canary.discord.com/api/v10/webhooks/123/s3cret-_X",
        " https://discord.com/api/webhooks/123/s3cret-_X/slack ",
        "discord://123/s3cret-_X",
    ],
)
def test_each_form_of_a_discord_address_works(services, notify, address):
    assert notify(address) == []
    assert [name for name, _ in services.seen] == ["discord"]


@pytest.mark.parametrize(
    "address",
    [
        "https://example.org/s3cret?a=1&format=x&b=%2B",
        "https://hooks.slack.com/triggers/T0AB/12/s3cret",
        ADDRESSES["teams"],
    ],
)
def test_what_may_be_the_users_own_flow_gets_the_documented_json(
    services, notify, address, tmp_path
):
    services.answers = [202]
    assert notify(address, ["a_b", "c"]) == []
    documented = {
        "text": f"Sounder failed on {tmp_path.name}: a_b (and 1 more)",
        "study": str(tmp_path),
        "status": "failed",
        "problems": ["a_b", "c"],
    }
    assert [{key: body[key] for key in documented} for body in services.bodies] == [documented]


@pytest.mark.parametrize(
    "address", [*map(ADDRESSES.get, SERVICES), "jsons://example.org/s3cret?redirect=yes"]
)
@pytest.mark.parametrize(
    ("answers", "posts", "lost"),
    [([303], 1, False), ([503, 303], 2, False), ([302] * 9, 3, True), ([500] * 9, 3, True)],
)
def test_a_message_arrives_once_or_is_said_to_be_lost(
    services, notify, address, answers, posts, lost
):
    services.answers = list(answers)
    warnings = notify(address)
    assert len(services.bodies) == posts
    assert [f"status {answers[0]}. This message was lost" in w for w in warnings] == [True] * lost


def test_mail_has_a_subject_and_every_problem_as_plain_text(mailbox, notify):
    problems = ["Forêt\nBcc: b@example.org", *[MARKUP] * 400]
    assert notify(f"{mailbox.url}ann@example.org", problems) == []
    (mail,) = mailbox.mail
    assert (mail["To"], mail["Bcc"]) == ("ann@example.org", None)
    assert re.fullmatch("Sounder failed on .*: Forêt", mail["Subject"])
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().count(MARKUP) == 400


def test_one_address_that_fails_costs_the_others_nothing(services, mailbox, notify):
    mail = f"{mailbox.url}nobody@example.org,ann@example.org"
    warnings = notify(["https://example.org/s3cret", mail, ADDRESSES["chat"]])
    assert [warning[:9] for warning in warnings] == ["Address 1", "Address 2"]
    assert [each["To"] for each in mailbox.mail] == ["ann@example.org"]
    assert [name for name, _ in services.seen] == ["chat"]


@pytest.mark.parametrize(
    "address",
    [
        "",
        "s3cret.example.org",
        "mailto:s3cret@example.org",
        "mialto://ann:s3cret@example.org",
        "mailtos://ann:s3cret@example.org?to=bob",
        "https://hooks.slack.com/services/T0AB/s3cret",
        "https://discord.com/api/webhooks/s3cret",
        "https://chat.googleapis.com/v1/spaces/A/messages?key=s3cret",
        ADDRESSES["teams"].partition("&sig")[0],
        "https://example.org/s3cret, https://example.org/b",
    ],
)
def test_a_wrong_address_is_a_mistake_in_the_settings(address):
    for given, place in ((address, ""), (["https://example.org", address], "address 2")):
        with pytest.raises(UsageError, match=f"notify.webhook: {place}") as raised:
            parse_settings(f"notify.webhook = {json.dumps(given)}")
        assert "s3cret" not in str(raised.value)


def test_a_study_without_a_service_does_not_wait_for_apprise():
    code = (
        "import sys; from schemas.settings.parsing import parse_settings\n"
        "parse_settings('notify.webhook = \"https://example.org\"')\n"
        "sys.exit('apprise' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
