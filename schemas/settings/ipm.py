"""Settings of the two integrated population models."""

from schemas.settings.section import Section


class Ipm(Section):
    pass


class IpmAnnual(Section):
    pass
