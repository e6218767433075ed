from assets.fits.catalogue import discover
from assets.fits.inputs import StudyInputs
from assets.fits.planning import Planner, _declared, _prepare
from assets.study import Study


def test_each_analysis_asks_only_for_the_tables_in_its_lineage(demo_study):
    """Those that run on request too, which the demo does not fit."""
    study = Study(demo_study)
    scopes, refusals, prepared = Planner(study, discover()).scopes, [], set()
    for analysis in discover().values():
        for scope in scopes.names(analysis):
            season, units = scopes.assessment(analysis, scope, None), scopes.units(analysis, scope)
            inputs = StudyInputs(study, scope, season, units, declared=_declared(analysis))
            outcome = _prepare(analysis.prepare, inputs, "any")
            if isinstance(outcome, tuple):
                prepared.add(analysis.name)
            elif outcome.status == "failed":
                refusals.append((analysis.name, outcome.reason))
    assert refusals == []
    assert prepared == set(discover())
