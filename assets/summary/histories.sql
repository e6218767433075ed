WITH deaths AS (
    SELECT
        animal,
        necropsy.date,
        necropsy.season,
        cause = 'shot' AS shot,
        size_rank(mass_kg, animals.sex, $female_limits, $male_limits) AS size
    FROM necropsy
    JOIN animals USING (animal)
    WHERE necropsy.date >= marked_on
    QUALIFY row_number() OVER (
        PARTITION BY animal ORDER BY date, source_file, source_sheet, source_row
    ) = 1
),

-- A capture from before the animal was sexed gives no class: only those that survived to be sexed
-- would be released, and survival would look too high.
captures AS (
    SELECT
        animal,
        trapping.season,
        first(
            size_rank(mass_kg, animals.sex, $female_limits, $male_limits)
            ORDER BY trapping.date, source_file, source_sheet, source_row
        ) FILTER (mass_kg IS NOT NULL AND trapping.season >= sexed_in) AS size
    FROM trapping
    JOIN animals USING (animal)
    LEFT JOIN deaths USING (animal)
    WHERE deaths.date IS NULL OR trapping.date <= deaths.date
    GROUP BY animal, trapping.season
),

-- The models allow no shrinking, so an animal keeps the largest class that it has shown.
seen AS (
    SELECT
        animal,
        season,
        captures.animal IS NOT NULL AS captured,
        kills.animal IS NOT NULL AS shot,
        captures.size AS captured_size,
        kills.size AS shot_size,
        max(captures.size) OVER (PARTITION BY animal ORDER BY season) AS largest
    FROM captures
    FULL JOIN (FROM deaths WHERE shot) AS kills USING (animal, season)
)

SELECT
    unit,
    sex,
    tag,
    season,
    captured,
    if(captured_size IS NULL, NULL, $class_names[largest]) AS captured_class,
    shot,
    if(shot_size IS NULL, NULL, $class_names[greatest(shot_size, largest)]) AS shot_class
FROM seen
JOIN animals USING (animal)
ORDER BY unit, sex, tag, season
