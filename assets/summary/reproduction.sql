-- Fetuses with no status give a litter size, but the female is not counted as assessed: her
-- barren neighbours, with no status either, could not be, and breeding would look certain.
WITH females AS (
    SELECT
        *,
        CASE
            WHEN fetuses > 0 AND coalesce(reproductive_status, 'pregnant') = 'pregnant' THEN fetuses
        END AS litter
    FROM carcasses
    WHERE sex = 'F'
)

SELECT
    unit,
    season,
    size_class,
    count(reproductive_status) AS assessed,
    count(*) FILTER (reproductive_status IN ('oestrus', 'ovulated', 'pregnant')) AS reproductive,
    count(*) FILTER (reproductive_status = 'pregnant') AS pregnant,
    count(litter) AS litters,
    coalesce(sum(litter), 0) AS fetuses
FROM females
WHERE reproductive_status IS NOT NULL OR litter IS NOT NULL
GROUP BY unit, season, size_class
ORDER BY unit, season, list_position($class_names, size_class)
