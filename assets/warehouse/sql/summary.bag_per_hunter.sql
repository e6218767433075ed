WITH totals AS (
    SELECT
        unit,
        season,
        count(*) AS hunting_days,
        sum(hunters)::BIGINT AS hunter_days,
        sum(bag)::BIGINT AS bag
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
    bag / nullif(hunter_days, 0) AS bag_per_hunter,
    bag / area_km2 AS bag_per_km2,
    finished
FROM totals
LEFT JOIN records.units USING (unit)
LEFT JOIN (FROM summary.seasons WHERE evidence = 'logbooks') USING (unit, season)
