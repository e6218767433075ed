SELECT
    region,
    unit,
    season,
    month,
    count(*) AS hunting_days,
    sum(hunters)::BIGINT AS hunter_days,
    sum(effort.bag)::BIGINT AS bag,
    sum(effort.bag) / nullif(sum(hunters), 0) AS bag_per_hunter
FROM summary.effort
LEFT JOIN records.units USING (unit)
GROUP BY ALL
