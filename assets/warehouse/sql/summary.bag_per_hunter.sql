WITH totals AS (
    SELECT
        unit,
        season,
        count(day_order) AS hunting_days,
        sum(hunters) AS hunter_days,
        sum(effort.bag)::BIGINT AS bag,
        sum(effort.bag) FILTER (hunters IS NOT NULL) AS bag_with_effort
    FROM summary.effort
    GROUP BY ALL
)
SELECT
    region,
    unit,
    season,
    hunting_days,
    hunter_days,
    bag,
    bag_with_effort / nullif(hunter_days, 0) AS bag_per_hunter,
    bag / area_km2 AS bag_per_km2,
    finished
FROM totals
LEFT JOIN records.units USING (unit)
LEFT JOIN (FROM summary.seasons WHERE evidence = 'logbooks') USING (unit, season)
