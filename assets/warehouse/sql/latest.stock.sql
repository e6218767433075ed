WITH seasonal AS (
    SELECT * REPLACE (CASE WHEN parameter = 'steady_bag' THEN assessment + 1 ELSE season END AS season)
    FROM latest.estimates
    WHERE model = 'stock' AND (season IS NOT NULL OR parameter = 'steady_bag')
)

SELECT
    seasonal.scope AS region,
    seasonal.unit,
    season,
    max(median) FILTER (parameter = 'abundance') AS abundance,
    max(lower) FILTER (parameter = 'abundance') AS abundance_lower,
    max(upper) FILTER (parameter = 'abundance') AS abundance_upper,
    max(median) FILTER (parameter = 'density') AS density,
    max(lower) FILTER (parameter = 'density') AS density_lower,
    max(upper) FILTER (parameter = 'density') AS density_upper,
    max(median) FILTER (parameter = 'hunting_pressure') AS hunting_pressure,
    max(lower) FILTER (parameter = 'hunting_pressure') AS hunting_pressure_lower,
    max(upper) FILTER (parameter = 'hunting_pressure') AS hunting_pressure_upper,
    max(median) FILTER (parameter = 'growth') AS growth,
    max(lower) FILTER (parameter = 'growth') AS growth_lower,
    max(upper) FILTER (parameter = 'growth') AS growth_upper,
    max(median) FILTER (parameter = 'steady_bag') AS steady_bag,
    max(lower) FILTER (parameter = 'steady_bag') AS steady_bag_lower,
    max(upper) FILTER (parameter = 'steady_bag') AS steady_bag_upper,
    basis.scale,
    seasonal.assessment,
    status,
    stale,
    seasonal.fit_id
FROM seasonal
JOIN results.stock_basis AS basis
    ON basis.fit_id = seasonal.fit_id AND basis.unit IS NOT DISTINCT FROM seasonal.unit
GROUP BY ALL
