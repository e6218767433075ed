"""Settings of the harvest matrix."""

from schemas.settings.section import Section


class Matrix(Section):
    pass
