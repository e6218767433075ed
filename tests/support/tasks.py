"""Looking into an analysis's task, and changing it."""

from dataclasses import replace

from assets.analyses.ipm.options import IpmOptions


def notes(task):
    return [remark.text for remark in task.remarks if not remark.doubt]


def doubts(task):
    return [remark.text for remark in task.remarks if remark.doubt]


def with_options(task, **changes):
    options = type(task.options).model_validate(task.options.model_dump() | changes)
    return replace(task, options=options)


def ipm_options(**changes):
    return IpmOptions(unit="u", priors={}, sampler={}, **changes)
