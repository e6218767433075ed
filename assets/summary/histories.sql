WITH deaths AS (
    SELECT
        animal,
        necropsy.date,
        necropsy.moment,
        necropsy.season,
        coalesce(cause = 'shot', false) AS shot,
        coalesce(
            size_rank(mass_kg, animals.sex, $female_limits, $male_limits),
            list_position($class_names, size_class)
        ) AS size
    FROM necropsy
    JOIN animals USING (animal)
    WHERE necropsy.moment >= marked_on
    QUALIFY row_number() OVER (
        PARTITION BY animal ORDER BY moment, source_file, source_sheet, source_row
    ) = 1
),

-- A capture from before the animal was sexed gives no class: only those that survived to be sexed
-- would be released, and survival would look too high. An animal that died on the day of a
-- capture, and was not shot, died in the trap. A capture after the hunt is a release at the start
-- of the next season, so it counts only if the animal was not shot before then.
captures AS (
    SELECT
        animal,
        counted_season AS season,
        first(
            coalesce(
                size_rank(mass_kg, animals.sex, $female_limits, $male_limits),
                list_position($class_names, size_class)
            )
            ORDER BY trapping.moment, source_file, source_sheet, source_row
        ) FILTER (
            (mass_kg IS NOT NULL OR size_class IS NOT NULL) AND counted_season >= sexed_in
        ) AS size,
        NOT coalesce(
            bool_or(released = 'no' OR (trapping.date = deaths.date AND NOT deaths.shot)), false
        ) AS released
    FROM trapping
    JOIN animals USING (animal)
    LEFT JOIN deaths USING (animal)
    WHERE deaths.moment IS NULL OR (
        trapping.moment <= deaths.moment
        AND (counted_season <= deaths.season OR NOT deaths.shot OR released = 'no')
    )
    GROUP BY animal, counted_season
),

-- An animal that was not released cannot be recovered from the hunt.
kills AS (
    FROM deaths
    SEMI JOIN captures USING (animal)
    ANTI JOIN (FROM captures WHERE NOT released) USING (animal)
    WHERE shot
),

-- The models allow no shrinking, so an animal keeps the largest class that it has shown.
seen AS (
    SELECT
        animal,
        season,
        captures.animal IS NOT NULL AS captured,
        coalesce(captures.released, false) AS released,
        kills.animal IS NOT NULL AS shot,
        captures.size AS captured_size,
        kills.size AS shot_size,
        max(captures.size) OVER (PARTITION BY animal ORDER BY season) AS largest
    FROM captures
    FULL JOIN kills USING (animal, season)
),

-- An animal is one age class up in each season after the one in which it was first aged.
classed AS (
    SELECT
        *,
        CASE
            WHEN $only_class::VARCHAR IS NOT NULL THEN 1
            WHEN $by_age AND season >= aged_in
                THEN least(
                    list_position($class_names, first_age.class) + season - first_age.season,
                    len($class_names)
                )
        END AS due
    FROM seen
    JOIN animals USING (animal)
)

SELECT
    unit,
    sex,
    tag,
    season,
    captured,
    CASE
        WHEN captured AND due IS NOT NULL THEN $class_names[due]
        WHEN captured_size IS NOT NULL THEN $class_names[largest]
    END AS captured_class,
    shot,
    CASE
        WHEN shot AND due IS NOT NULL THEN $class_names[due]
        WHEN shot_size IS NOT NULL THEN $class_names[greatest(shot_size, largest)]
    END AS shot_class,
    released
FROM classed
ORDER BY unit, sex, tag, season
