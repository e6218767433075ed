WITH events AS (
    SELECT
        unit,
        season,
        sex,
        captured_class AS size_class,
        if(season = min(season) OVER (PARTITION BY unit, tag), 'marked', 'recaptured') AS event
    FROM summary.histories
    WHERE captured
    UNION ALL
    SELECT unit, season, sex, shot_class, 'recovered' FROM summary.histories WHERE shot
)

SELECT
    unit,
    season,
    sex,
    size_class,
    count(*) FILTER (event = 'marked') AS marked,
    count(*) FILTER (event = 'recaptured') AS recaptured,
    count(*) FILTER (event = 'recovered') AS recovered
FROM events
GROUP BY unit, season, sex, size_class
ORDER BY unit, season, sex, list_position($class_names, size_class)
