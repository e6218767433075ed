"""How the raw files are read and judged."""

from schemas.settings.section import Section


class Sources(Section):
    pass


class Quality(Section):
    pass


class Units(Section):
    pass
