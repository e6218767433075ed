"""Settings of forecasts and back-tests."""

from schemas.settings.section import Section


class Forecast(Section):
    pass


class Retrospective(Section):
    pass
