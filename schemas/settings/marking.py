"""Settings of the models of marked animals alone."""

from schemas.settings.section import Section


class Multistate(Section):
    pass


class Additivity(Section):
    pass
