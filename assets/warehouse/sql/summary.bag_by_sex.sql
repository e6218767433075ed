SELECT
    unit,
    season,
    (sum(harvest.shot) FILTER (sex = 'F'))::BIGINT AS females,
    (sum(harvest.shot) FILTER (sex = 'M'))::BIGINT AS males,
    (sum(harvest.shot) FILTER (sex IS NULL))::BIGINT AS unsexed,
    sum(harvest.shot)::BIGINT AS shot
FROM summary.harvest
GROUP BY ALL
