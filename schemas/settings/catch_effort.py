"""Settings of the catch-effort model and of what is built on it."""

from schemas.settings.section import Section


class CatchEffort(Section):
    pass
