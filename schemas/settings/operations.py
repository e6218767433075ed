"""The unattended refit: when it runs, where, and who is told."""

from schemas.settings.section import Section


class Schedule(Section):
    pass


class Cluster(Section):
    pass


class Notify(Section):
    pass
