"""Fits are partitioned by scope and by assessment; both grow with the data."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from urllib.parse import unquote

import dagster as dg

from assets.fits.history.identity import Target
from assets.fits.planning.planner import Planner

SCOPES = dg.DynamicPartitionsDefinition(name="scopes")
ASSESSMENTS = dg.DynamicPartitionsDefinition(name="assessments")
PARTITIONS = dg.MultiPartitionsDefinition({"scope": SCOPES, "assessment": ASSESSMENTS})

THROUGH_TAG = "sounder/through"

_RESERVED = re.compile(r"[%|,\[\]\x00-\x1f]|\.(?=\.)")


def scope_key(scope: str) -> str:
    """A name with the characters that Dagster reserves written as in a URL."""
    return _RESERVED.sub(lambda match: f"%{ord(match[0]):02X}", scope)


def partition_key(target: Target) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey(
        {"scope": scope_key(target.scope), "assessment": str(target.assessment)}
    )


def target_of(model: str, key: str) -> Target:
    parts = PARTITIONS.get_partition_key_from_str(key).keys_by_dimension
    return Target(model, unquote(parts["scope"]), int(parts["assessment"]))


def register(instance: dg.DagsterInstance, planner: Planner) -> None:
    """Add every scope, and every finished season so that earlier ones can be backfilled."""
    scopes: dict[str, None] = {}
    seasons: set[int] = set()
    for analysis in sorted(planner.catalogue.values(), key=lambda analysis: analysis.scope):
        for scope in planner.scopes.names(analysis):
            scopes[scope_key(scope)] = None
            seasons.update(planner.scopes.finished(analysis, scope))
    instance.add_dynamic_partitions("scopes", list(scopes))
    instance.add_dynamic_partitions("assessments", [str(season) for season in sorted(seasons)])


def batches(
    instance: dg.DagsterInstance, targets: Iterable[Target], size: int | None = None
) -> Iterator[list[Target]]:
    """Targets of one assessment and neighbouring scopes, which one run can take as a range."""
    place = {key: index for index, key in enumerate(instance.get_dynamic_partitions("scopes"))}
    placed = sorted(
        (target.assessment, place[scope_key(target.scope)], target) for target in targets
    )
    for _, group in groupby(enumerate(placed), lambda item: (item[1][0], item[1][1] - item[0])):
        neighbours = [target for _, (_, _, target) in group]
        step = size or len(neighbours)
        yield from (neighbours[start : start + step] for start in range(0, len(neighbours), step))


def run_tags(batch: list[Target], through: int | None) -> dict[str, str]:
    first, last = str(partition_key(batch[0])), str(partition_key(batch[-1]))
    tags = {} if through is None else {THROUGH_TAG: str(through)}
    if len(batch) == 1:
        return {**tags, "dagster/partition": first}
    return {
        **tags,
        "dagster/asset_partition_range_start": first,
        "dagster/asset_partition_range_end": last,
    }
