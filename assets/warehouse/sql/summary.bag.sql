WITH sources AS (
    SELECT unit, season, 'logbooks' AS evidence, sum(bag) AS bag FROM summary.effort GROUP BY ALL
    UNION ALL
    SELECT unit, season, 'carcasses', sum(shot) FROM summary.harvest GROUP BY ALL
)

SELECT
    unit,
    season,
    coalesce(max(bag) FILTER (finished), max(bag))::BIGINT AS bag,
    bool_or(finished) AS finished
FROM sources
JOIN summary.seasons USING (unit, season, evidence)
GROUP BY unit, season
