-- An animal is released only once its sex is known. Otherwise only those that survived to be sexed
-- would be released, and survival would look too high.
WITH events AS (
    SELECT unit, sex, tag, season, captured_class AS size_class, false AS shot, released
    FROM summary.histories
    JOIN (SELECT unit, tag, sexed_in FROM animals) USING (unit, tag)
    WHERE captured_class IS NOT NULL AND season >= sexed_in
    UNION ALL
    SELECT unit, sex, tag, season, shot_class, true, false FROM summary.histories WHERE shot
),

releases AS (
    SELECT
        unit,
        sex,
        season AS release_season,
        size_class AS release_class,
        CASE lead(shot) OVER life
            WHEN true THEN 'recovered'
            WHEN false THEN 'recaptured'
            ELSE 'never'
        END AS event,
        lead(season) OVER life AS next_season,
        lead(size_class) OVER life AS next_class
    FROM events
    WINDOW life AS (PARTITION BY unit, tag ORDER BY season, shot)
    QUALIFY released
)

SELECT
    unit,
    sex,
    release_season,
    release_class,
    event,
    next_season AS season,
    next_class AS size_class,
    count(*) AS animals
FROM releases
GROUP BY unit, sex, release_season, release_class, event, season, size_class
ORDER BY
    unit,
    sex,
    release_season,
    list_position($class_names, release_class),
    season,
    event,
    list_position($class_names, size_class)
