SELECT
    unit,
    category AS scenario,
    season,
    max(median) FILTER (parameter = 'march_abundance') AS march,
    max(lower) FILTER (parameter = 'march_abundance') AS march_lower,
    max(upper) FILTER (parameter = 'march_abundance') AS march_upper,
    max(median) FILTER (parameter = 'bag') AS bag,
    max(lower) FILTER (parameter = 'bag') AS bag_lower,
    max(upper) FILTER (parameter = 'bag') AS bag_upper,
    max(mean) FILTER (parameter = 'risk_above_ceiling') AS risk_above_ceiling,
    max(mean) FILTER (parameter = 'risk_below_floor') AS risk_below_floor,
    assessment,
    status,
    stale,
    fit_id,
    sex
FROM latest.estimates
WHERE model = 'forecast' AND season IS NOT NULL AND size_class IS NULL
GROUP BY ALL
