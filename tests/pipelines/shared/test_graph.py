import json
import os
import subprocess
import sysconfig
from dataclasses import replace
from pathlib import Path

import dagster as dg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.fits.history.identity import Target
from assets.fits.planning import partitions
from assets.fits.planning.planner import Planner
from assets.store.study import Study
from assets.wiring import key
from pipelines.automation.jobs import build_definitions
from pipelines.deployment.instance import open_instance, prepare_home
from pipelines.shared.graph import INTAKE, PUBLISH, QUIET, Graph
from schemas.sources.catalogue import SOURCES
from tests.support.studies import NORTH, SOUTH, TOYS, logbook, run, write


@pytest.fixture(scope="module")
def assets(tmp_path_factory):
    definitions = build_definitions(Graph(tmp_path_factory.mktemp("empty")))
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def ancestors(assets, name):
    return dg.AssetSelection.assets(key(name)).upstream().resolve(assets)


def test_lineage_runs_from_the_files_through_each_fit_to_the_warehouse(assets):
    assert {key("raw.logbooks"), key("raw.units")} <= ancestors(assets, "fits.catch_effort")
    sources = ("trapping", "necropsy", "mast", "harvest_counts")
    assert {key(f"raw.{name}") for name in sources} <= ancestors(assets, "fits.ipm")
    fits = dg.AssetSelection.groups("fits").resolve(assets)
    assert INTAKE.resolve(assets) | fits | {key("warehouse")} == ancestors(assets, "warehouse")
    assert (INTAKE | PUBLISH).resolve(assets) | fits == assets.get_all_asset_keys()
    assert not assets.external_asset_keys


def test_assets_are_described_checked_and_partitioned(assets):
    for node in assets.asset_nodes:
        assert node.description, node.key
        checks = {check.name for check in node.check_keys}
        assert node.is_partitioned == (node.group_name == "fits")
        if node.group_name in ("records", "summary", "quality", "fits"):
            assert node.metadata["dagster/column_schema"].columns
        if node.group_name in ("records", "fits"):
            assert checks & {"usable", "convergence"}, node.key
    assert {key(f"records.{name}") for name in SOURCES} <= assets.get_all_asset_keys()


@given(st.text(min_size=1) | st.text("|%.,[]7C\n", min_size=1))
def test_any_name_makes_a_partition(scope):
    target = Target("ipm", scope, 2012)
    name = partitions.scope_key(scope)
    dg.MultiPartitionsDefinition({n: dg.StaticPartitionsDefinition([name]) for n in "ab"})
    assert partitions.target_of("ipm", str(partitions.partition_key(target))) == target


def test_neighbouring_scopes_of_one_assessment_share_a_run():
    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_dynamic_partitions("scopes", list("zabcd"))
        targets = [Target("m", scope, 2012) for scope in "dcaz"] + [Target("m", "b", 2013)]

        def names(size):
            batches = partitions.batches(instance, targets, size)
            return ["".join(target.scope for target in batch) for batch in batches]

        assert names(None) == ["za", "cd", "b"]
        assert names(1) == list("zacdb")


def test_materialisations_carry_counts_and_previews_and_checks_their_rows(fitted):
    with open_instance(Study(fitted)) as instance:
        for name in ("raw.logbooks", "records.logbooks", "summary.effort"):
            metadata = instance.get_latest_materialization_event(
                key(name)
            ).asset_materialization.metadata
            assert metadata["dagster/row_count"].value == 162
            assert len(metadata["preview"].records) == 10
        assert len(instance.get_materialized_partitions(key("fits.bag_rate"))) == 2
        check = dg.AssetCheckKey(key("fits.outlook"), "large_enough")
        evaluation = instance.get_latest_asset_check_evaluation_record(check).evaluation
        assert not evaluation.passed
        assert [row.data["scope"] for row in evaluation.metadata["rows"].records] == [SOUTH]


def shown_as_stale(study, asked):
    """Asked of Dagster's GraphQL interface, as its web pages ask."""
    fields = (
        f"n{at}: assetNodeOrError(assetKey: {{path: {json.dumps(list(key(name).path))}}}) "
        f"{{... on AssetNode {{staleStatus(partition: {json.dumps(partition)})}}}}"
        for at, (name, partition) in enumerate(asked)
    )
    query = "{" + " ".join(fields) + "}"
    command = [Path(sysconfig.get_path("scripts"), "dagster-graphql"), "--text", query]
    places = {"DAGSTER_HOME": str(prepare_home(Study(study))), "SOUNDER_STUDY": str(study)}
    answer = study.parent / "answer.json"
    subprocess.check_call(
        [*command, "--module-name", "tests.support.toy_definitions", "--output", answer],
        cwd=Path(__file__).parents[3],
        env=os.environ | places,
    )
    nodes = zip(asked, json.loads(answer.read_bytes())["data"].values(), strict=True)
    return {name for (name, _), node in nodes if node["staleStatus"] != "FRESH"}


def test_data_versions_show_what_is_stale(study):
    graph = Graph(study, TOYS)
    places = [Target(m, scope, 2013) for m in ("bag_rate", "outlook") for scope in (NORTH, SOUTH)]
    asked = [
        *((name, None) for name in ("records.logbooks", "summary.effort", "records.units")),
        *((f"fits.{place.model}", partitions.partition_key(place)) for place in places),
    ]

    def stale():
        return shown_as_stale(study, asked)

    assert stale() == set()
    write(study, "raw/logbooks/south.csv", logbook(["s1"], seed=3))
    with open_instance(Study(study)) as instance:
        by_hand = graph.job("by_hand", dg.AssetSelection.groups("raw"))
        by_hand.execute_in_process(QUIET, instance)
    assert stale() == {"records.logbooks"}
    run(study, fit=False)
    assert "fits.bag_rate" in stale()
    run(study)
    assert stale() == set()


@pytest.mark.parametrize("ask", ["table", "open_season"])
@pytest.mark.parametrize("name", ["summary.harvest", "records.logbooks", "losses.necropsy"])
def test_an_analysis_gets_no_table_outside_its_lineage(fitted, ask, name):
    """Lineage decides what blocks a fit, so a table left out of `reads` could let bad data in."""

    def prepare(inputs):
        return getattr(inputs.as_of(2012), ask)(name)

    nosy = replace(Graph(fitted, TOYS).catalogue["bag_rate"], prepare=prepare)
    declined = Planner(Study(fitted), {"bag_rate": nosy}).plan(Target("bag_rate", NORTH, 2013))
    assert declined.status == "failed"
    assert f"asks for {name}" in declined.reason
