WITH deaths AS (
    SELECT
        tag,
        necropsy.date,
        necropsy.season,
        cause = 'shot' AS shot,
        size_rank(mass_kg, animals.sex, $female_limits, $male_limits) AS size
    FROM records.necropsy
    JOIN animals USING (tag)
    WHERE necropsy.date >= marked_on
    QUALIFY row_number() OVER (
        PARTITION BY tag ORDER BY date, source_file, source_sheet, source_row
    ) = 1
),

-- A capture from before the animal was sexed gives no class: only those that survived to be sexed
-- would be released, and survival would look too high.
captures AS (
    SELECT
        tag,
        trapping.season,
        first(
            size_rank(mass_kg, animals.sex, $female_limits, $male_limits)
            ORDER BY trapping.date, source_file, source_sheet, source_row
        ) FILTER (mass_kg IS NOT NULL AND trapping.season >= sexed_in) AS size
    FROM records.trapping
    JOIN animals USING (tag)
    LEFT JOIN deaths USING (tag)
    WHERE deaths.date IS NULL OR trapping.date <= deaths.date
    GROUP BY tag, trapping.season
),

-- The models allow no shrinking, so an animal keeps the largest class that it has shown.
seen AS (
    SELECT
        tag,
        season,
        captures.tag IS NOT NULL AS captured,
        kills.tag IS NOT NULL AS shot,
        captures.size AS captured_size,
        kills.size AS shot_size,
        max(captures.size) OVER (PARTITION BY tag ORDER BY season) AS largest
    FROM captures
    FULL JOIN (FROM deaths WHERE shot) AS kills USING (tag, season)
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
JOIN animals USING (tag)
ORDER BY unit, sex, tag, season
