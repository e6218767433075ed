"""The unattended refit: when it runs, where, and who is told."""

import datetime
from typing import Self

from pydantic import Field, field_validator, model_validator

from schemas.settings.addresses import service_at
from schemas.settings.layout import TimeZone
from schemas.settings.section import Section


class Schedule(Section):
    date: str | None = Field(
        None,
        description="Month and day of the yearly refit under `sounder ui`. Unset, it is one month "
        "after a new season starts.",
        examples=["04-15"],
    )
    time: str = Field("02:00", description="Its time of day, on the 24-hour clock.")
    timezone: TimeZone = Field("UTC", description="The time zone of both, such as Europe/Paris.")
    settle_seconds: int = Field(
        30,
        ge=1,
        description="How long changed files must stay as they are before the sensor takes their "
        "copying for finished and runs a check.",
    )

    @field_validator("date")
    @classmethod
    def _comes_every_year(cls, date: str | None) -> str | None:
        try:
            if date is not None:
                datetime.datetime.strptime(f"2001-{date}", "%Y-%m-%d")
        except ValueError:
            raise ValueError('give a month and day that every year has, such as "04-15"') from None
        return date

    @field_validator("time")
    @classmethod
    def _is_a_time(cls, time: str) -> str:
        try:
            datetime.datetime.strptime(time, "%H:%M")
        except ValueError:
            raise ValueError('give hours and minutes, such as "02:30"') from None
        return time


class Cluster(Section):
    scheduler: str | None = Field(
        None,
        description="A Dask scheduler's address. If set, fits run on its workers, which must see "
        "the study folder at the same path.",
        examples=["tcp://127.0.0.1:8786"],
    )
    postgres_url: str | None = Field(
        None,
        description="A PostgreSQL database for Dagster's storage, one for each study; needed with "
        "a scheduler. Keep its password in PGPASSWORD or ~/.pgpass.",
        examples=["postgresql://sounder@127.0.0.1:5432/sounder"],
    )
    max_runs: int = Field(
        16, ge=1, description="The most runs that are handed to the scheduler at one time."
    )
    wait_seconds: int = Field(
        60, ge=1, description="How long to go on waiting while the cluster has no worker."
    )

    @field_validator("postgres_url")
    @classmethod
    def _is_postgres(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("postgresql://", "postgresql+")):
            raise ValueError("give an address that starts with postgresql://")
        return url

    @model_validator(mode="after")
    def _workers_share_storage(self) -> Self:
        if self.scheduler and not self.postgres_url:
            raise ValueError("scheduler needs postgres_url too, where the workers keep their logs")
        return self


class Notify(Section):
    webhook: str | tuple[str, ...] | None = Field(
        None,
        description="An address, or a list of them, to tell when a run fails, is blocked, or does "
        "not reach the season just closed. It is a webhook of Slack, Teams, Google Chat or "
        "Discord, or an address of Apprise such as `mailtos://`. Any other web address is sent "
        "JSON by POST, and may hold `user:password@`.",
        examples=["https://example.org/hooks/sounder"],
    )
    report_success: bool = Field(
        False,
        description="Also send a message when the yearly refit, or `sounder run --all`, succeeds. "
        "A year without any message then means that it did not run.",
    )

    @property
    def addresses(self) -> tuple[str, ...]:
        given = (self.webhook,) if isinstance(self.webhook, str) else self.webhook or ()
        return tuple(address.strip() for address in given)

    @field_validator("webhook")
    @classmethod
    def _are_addresses(cls, given: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
        if isinstance(given, str):
            service_at(given)
        for number, address in enumerate(given if isinstance(given, tuple) else (), 1):
            try:
                service_at(address)
            except ValueError as error:
                raise ValueError(f"address {number}: {error}") from None
        return given

    @model_validator(mode="after")
    def _has_somewhere_to_report(self) -> Self:
        if self.report_success and not self.webhook:
            raise ValueError("report_success needs a webhook")
        return self
