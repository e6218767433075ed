SELECT
    unit,
    season,
    size_class,
    max(median) FILTER (parameter = 'march_abundance') AS march,
    max(lower) FILTER (parameter = 'march_abundance') AS march_lower,
    max(upper) FILTER (parameter = 'march_abundance') AS march_upper,
    max(median) FILTER (parameter = 'october_abundance') AS october,
    max(lower) FILTER (parameter = 'october_abundance') AS october_lower,
    max(upper) FILTER (parameter = 'october_abundance') AS october_upper,
    max(median) FILTER (parameter = 'harvested') AS harvested,
    max(lower) FILTER (parameter = 'harvested') AS harvested_lower,
    max(upper) FILTER (parameter = 'harvested') AS harvested_upper,
    assessment,
    status,
    stale,
    fit_id,
    sex
FROM latest.estimates
WHERE model = 'ipm' AND parameter IN ('march_abundance', 'october_abundance', 'harvested')
GROUP BY ALL
