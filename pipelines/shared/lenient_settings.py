"""The settings by which the schedule and the webhook go on while study.toml has a mistake."""

import os

from assets.store.study import Study
from schemas.errors import UsageError
from schemas.settings import Settings
from schemas.settings.parsing import parse_settings
from schemas.settings.salvage import salvage_settings

_VARIABLE = "SOUNDER_LAST_GOOD_SETTINGS"
_KEPT = {"calendar": {"season_start_month"}, "schedule": True, "notify": True}


def remember(settings: Settings) -> None:
    """For the processes that this one starts. The webhook is a secret, so it goes to no file."""
    os.environ[_VARIABLE] = settings.model_dump_json(include=_KEPT)  # type: ignore[arg-type]


def working_settings(study: Study) -> Settings:
    """The study's own if they are valid. Otherwise the schedule is the one that `sounder ui`
    started with, and so is the webhook unless the file still gives one."""
    try:
        return parse_settings(study.settings_text())
    except (UsageError, OSError):
        salvaged = salvage_settings(_any_text(study))
    if _VARIABLE not in os.environ:
        return salvaged
    before = Settings.model_validate_json(os.environ[_VARIABLE])
    notify = salvaged.notify if salvaged.notify.webhook else before.notify
    return salvaged.model_copy(
        update={"calendar": before.calendar, "schedule": before.schedule, "notify": notify}
    )


def _any_text(study: Study) -> str:
    try:
        content = study.settings_file.read_bytes()
    except OSError:
        return ""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
