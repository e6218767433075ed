"""Short forms for the columns of result tables and views."""

from schemas.tables import Column


def _number(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


def _count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description)


def _interval(name: str, description: str) -> tuple[Column, ...]:
    return (
        _number(name, f"{description}: the posterior median."),
        _number(f"{name}_lower", "Lower end of its 95% interval."),
        _number(f"{name}_upper", "Upper end of its 95% interval."),
    )
