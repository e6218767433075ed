"""A message is delivered, or is said to be lost. The address is never shown."""

import base64

import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st

from pipelines.cli.main import main
from pipelines.refresh.webhook import Undelivered, deliver
from schemas.settings.salvage import salvage_settings
from tests.support.studies import query, run, write


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("pipelines.refresh.webhook.PAUSES_SECONDS", (0, 0))


@pytest.fixture
def fail(tmp_path, capsys):
    def fail(url):
        write(tmp_path, "study.toml", f"notify.webhook = '{url}'\nx = 1")
        assert main(["run", str(tmp_path)]) == 2
        said = capsys.readouterr().err
        assert "s3cret" not in said
        return said

    return fail


def test_the_webhook_hears_of_failures_and_of_nothing_else(study, webhook, capsys):
    setting, calls = webhook.setting, webhook.messages
    write(study, "study.toml", f"{setting}sampler.seed = 2")
    assert not run(study, only=("shot_rate",)).problems
    assert calls == []
    assert not any("s3cret" in path.read_text() for path in study.glob("store/fits/*/fit.json"))

    write(study, "raw/logbooks/north.csv", "unit,date\n007,2013-10-05\n")
    assert main(["check", str(study)]) == 1
    assert "BLOCKED" in capsys.readouterr().out
    write(study, "study.toml", f"{setting}sampler.sead = 2")
    assert main(["run", str(study)]) == 2
    blocked, mistaken = calls
    assert blocked["status"] == "failed"
    assert "logbooks is blocked" in blocked["text"]
    assert "sampler.sead" in mistaken["problems"][0]


def test_a_webhook_that_cannot_be_reached_does_not_hide_the_failure(study, free_port, capsys):
    write(study, "study.toml", f"notify.webhook = 'http://127.0.0.1:{free_port()}/s3cret'\nx = 1")
    assert main(["run", str(study)]) == 2
    said = capsys.readouterr().err
    assert "webhook could not be called" in said
    assert "x is not a setting" in said
    assert "s3cret" not in said


@pytest.mark.parametrize(
    "answers",
    [
        *([(status, "/s3cret/moved")] for status in (301, 302, 307, 308)),
        [(503, None), (429, None)],
        [(None, None)],
        [(302, "a"), (500, None), (301, "b")],
    ],
)
def test_the_message_outlasts_redirects_and_passing_faults(webhook, fail, answers, monkeypatch):
    monkeypatch.setattr(
        "pipelines.refresh.webhook.TIMEOUT_SECONDS", 0.9 if answers[0][0] is None else 10
    )
    webhook.answers = list(answers)
    assert "webhook" not in fail(webhook.url)
    assert "x is not a setting" in webhook.messages[0]["text"]
    assert len(webhook.requests) == len(answers) + 1


@pytest.mark.parametrize("location", ["/s3cret/thanks", "http://[s3cret", None])
def test_see_other_means_that_the_message_arrived(webhook, fail, location):
    webhook.answers = [(303, location)]
    assert "webhook" not in fail(f"{webhook.url}?format=a%2Bb&to=c")
    assert webhook.requests == [("/s3cret?format=a%2Bb&to=c", None)]


@pytest.mark.parametrize(
    ("answer", "tries", "reason"),
    [
        ((404, None), 1, "status 404"),
        ((302, None), 1, "status 302"),
        ((500, None), 3, "status 500"),
        ((302, "/s3cret"), 6, "too many times"),
        ((302, "http://[s3cret"), 3, "not valid"),
        ((302, "file:///s3cret"), 3, "not valid"),
    ],
)
def test_a_lost_message_is_logged_with_its_text(webhook, fail, answer, tries, reason):
    webhook.answers = [answer] * 20
    said = fail(webhook.url)
    assert reason in said
    assert "This message was lost: Sounder failed on" in said
    assert len(webhook.requests) == tries


def test_a_password_is_sent_to_its_own_host_only(webhook, fail):
    webhook.answers = [(307, webhook.url), (307, webhook.url.replace("127.0.0.1", "localhost"))]
    fail(webhook.url.replace("//", "//ranger:s3cret%2F%C5%82@"))
    basic = "Basic " + base64.b64encode("ranger:s3cret/ł".encode()).decode()
    assert [given for _, given in webhook.requests] == [basic, basic, None]
    assert len(webhook.messages) == 1


def test_a_password_that_spoils_the_address_is_refused_unseen(fail):
    assert "%2F" in fail("http://ranger:s3cret/x@127.0.0.1/hook")


def test_a_redirect_never_leaves_https(monkeypatch):
    answer = requests.Response()
    answer.status_code, answer.headers["Location"] = 301, "http://127.0.0.1/hook"
    answer.close = lambda: None
    monkeypatch.setattr(requests.Session, "post", lambda *_, **__: answer)
    with pytest.raises(Undelivered, match="without https"):
        deliver("https://127.0.0.1/hook", {})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "form",
    [
        "name = Forêt\n{}",
        "{}[sampler\nseed = 2",
        "{}notify.report_sucess = true",
        "{}units.merged.a = [\n'b',\n",
        "calendar.hunting_months = [9, 10\n\n{}",
        "name = '''boar\n{}",
        "sampler.seed = 1\nsampler.seed = 2\n{}",
    ],
)
@pytest.mark.parametrize("command", ["run", "ui"])
def test_a_file_that_cannot_be_read_still_gives_its_webhook(
    tmp_path, webhook, form, encoding, command, free_port
):
    (tmp_path / "study.toml").write_text(form.format(webhook.setting), encoding=encoding)
    options = ["--port", str(free_port())] * (command == "ui")
    assert main([command, str(tmp_path), *options]) == 2
    assert ["study.toml" in message["text"] for message in webhook.messages] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "[calendar]\nhunting_months = [9,\n[notify]\nwebhook = 'https://a.example/b'",
        "[sampler]\n[notify\nwebhook = 'https://a.example/b'",
        "[notify]\n# webhook = 'https://old.example'\nwebhook = https://a.example/b  # ours",
    ],
)
def test_the_webhook_is_found_beside_a_mistake(text):
    assert salvage_settings(text).notify.webhook == "https://a.example/b"


def test_a_wrong_address_in_a_list_is_reported_to_the_others(tmp_path, webhook):
    write(tmp_path, "study.toml", f"notify.webhook = ['mialto://a', 5, '{webhook.url}']")
    assert main(["run", str(tmp_path)]) == 2
    assert ["notify.webhook" in message["text"] for message in webhook.messages] == [True]


def test_an_address_for_mail_is_found_without_its_quotes():
    address = "mailtos://ann:word@example.org"
    assert salvage_settings(f"[notify]\nwebhook = {address}").notify.webhook == address


@given(st.lists(st.text("ab.=[]{}'\" 1,#", max_size=12), max_size=5))
def test_no_text_beside_the_schedule_takes_it_away(lines):
    schedule = ["[schedule]", "date = '04-15'"]
    for text in ([*schedule, *lines], [*lines, *schedule]):
        assert salvage_settings("\n".join(text)).schedule.date == "04-15"


def test_a_run_that_never_starts_is_reported(tmp_path, webhook):
    write(tmp_path, "study.toml", webhook.setting)
    assert main(["run", str(tmp_path), "--only", "ipn"]) == 2
    write(tmp_path, "store/format.json", '{"format": 999}')
    assert main(["run", str(tmp_path)]) == 2
    wrong_name, newer = (message["text"] for message in webhook.messages)
    assert "ipn" in wrong_name
    assert "newer Sounder" in newer


@pytest.mark.slow
def test_a_successful_refit_is_reported_if_asked_and_leaves_no_secret(study, webhook):
    secret = webhook.setting.replace("//", "//ranger:s3cret@")
    write(study, "study.toml", secret)
    run(study, heavy=True, through=2013)
    write(study, "study.toml", f"{secret}notify.report_success = true\nsampler.seed = 2")
    run(study, heavy=True, only=("bag_rate",), through=2013)
    assert webhook.messages == []
    run(study, heavy=True, through=2013)
    (message,) = webhook.messages
    assert (message["status"], message["problems"]) == ("ok", [])
    assert "season 2013" in message["text"]
    kept = [path for path in study.rglob("*") if path.is_file() and path.name != "study.toml"]
    assert not [path for path in kept if b"s3cret" in path.read_bytes()]
    assert "s3cret" not in str(query(study, "FROM results.fit_history"))
