SELECT
    fitted.scope AS region,
    fitted.unit,
    fitted.season,
    fitted.median AS relative_density,
    fitted.lower AS relative_density_lower,
    fitted.upper AS relative_density_upper,
    anchored.median AS absolute_density,
    anchored.lower AS absolute_density_lower,
    anchored.upper AS absolute_density_upper,
    pressure.median AS hunting_pressure,
    flags.bag,
    flags.leans_on_bound,
    flags.few_days,
    fitted.assessment,
    fitted.status,
    fitted.stale OR coalesce(anchored.stale, false) AS stale,
    fitted.fit_id
FROM (FROM latest.estimates WHERE model = 'catch_effort' AND parameter = 'density') AS fitted
JOIN (FROM results.estimates WHERE parameter = 'hunting_pressure') AS pressure
    USING (fit_id, unit, season)
JOIN results.density_flags AS flags USING (fit_id, unit, season)
LEFT JOIN (FROM latest.estimates WHERE model = 'absolute_density' AND parameter = 'density') AS anchored
    ON (anchored.scope, anchored.assessment, anchored.unit, anchored.season)
    = (fitted.scope, fitted.assessment, fitted.unit, fitted.season)
