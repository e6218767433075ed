WITH reported AS (
    SELECT unit, season, sex, size_class, 1 AS animals FROM carcasses WHERE shot
    UNION ALL
    SELECT unit, season, sex, size_class, "count" FROM records.harvest_counts
    WHERE "count" IS NOT NULL
)

SELECT unit, season, sex, size_class, sum(animals) AS shot
FROM reported
GROUP BY unit, season, sex, size_class
ORDER BY unit, season, sex, list_position($class_names, size_class), size_class
