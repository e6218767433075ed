-- The seasons whose records stop well before those of earlier seasons did, or have barely begun.
CREATE TEMPORARY TABLE early_stops AS
WITH scopes AS (
    SELECT unit, 'region' AS level, region AS scope FROM records.units WHERE region IS NOT NULL
    UNION
    SELECT unit, 'unit', unit FROM summary.effort
),

-- A unit that is new in its region's last season is compared with the region's earlier ones.
newcomers AS (
    SELECT unit AS newcomer, scope, min(season) AS first_season
    FROM summary.effort
    JOIN scopes USING (unit)
    WHERE level = 'region'
    GROUP BY unit, scope
    QUALIFY first_season = max(max(season)) OVER (PARTITION BY scope)
),

-- A moment is 100 × the month's rank + the day, which is 0 when unknown.
days AS NOT MATERIALIZED (
    SELECT
        'logbooks' AS evidence,
        level,
        scope,
        season,
        100 * month_rank(month, $start_month) + coalesce(day(date), 0) AS moment
    FROM summary.effort
    JOIN scopes USING (unit)
),

dated AS NOT MATERIALIZED (
    FROM days
    UNION ALL
    SELECT evidence, 'unit', newcomer, season, moment
    FROM days
    JOIN newcomers USING (scope)
    WHERE level = 'region' AND season < first_season
    UNION ALL
    SELECT
        'carcasses', 'unit', unit, season, 100 * month_rank(month(date), $start_month) + day(date)
    FROM records.necropsy
    -- The dates of a sample do not show whether its total is complete.
    ANTI JOIN (FROM records.harvest_counts WHERE $carcasses_are_samples) USING (unit, season)
    WHERE cause = 'shot'
),

ranked AS (
    SELECT
        evidence,
        level,
        scope,
        season,
        list(moment) FILTER (moment IS NOT NULL) AS moments,
        row_number() OVER (PARTITION BY evidence, level, scope ORDER BY season DESC) - 1 AS back
    FROM dated
    GROUP BY evidence, level, scope, season
    -- A season whose records mostly lack a date cannot show when they stop.
    QUALIFY 2 * count(moment) >= count(*)
),

-- The second stop leaves out the last 2% of the records, lest a stray late one hide the gap.
-- An old gap in the logbooks does not bias their model, so only two seasons of them are judged.
stops AS (
    SELECT
        evidence,
        level,
        scope,
        season AS last_season,
        back AS judged,
        unnest(list_distinct(list_aggregate(moments, 'quantile_disc', [1.0, 0.98]))) AS stop
    FROM ranked
    WHERE evidence = 'carcasses' OR back <= 1
),

-- Closing dates change over the years, so only the five seasons before are compared. A stop has
-- a week's grace, because the last weekend of a month moves from year to year.
shares AS (
    SELECT
        *,
        back - judged AS age,
        stop + if(stop % 100 = 0, 31, 7) AS grace,
        len(moments) AS records,
        len(list_filter(moments, lambda moment: moment > grace)) / records AS later
    FROM ranked
    JOIN stops USING (evidence, level, scope)
    WHERE back - judged BETWEEN 0 AND 5
),

compared AS (
    SELECT
        evidence,
        level,
        scope,
        last_season,
        stop,
        any_value(later) FILTER (age = 0) AS seen,
        least(median(later) FILTER (age > 0), 0.999) AS usual,
        1 / (1 / sum(records) FILTER (age = 0) + 1 / sum(records) FILTER (age > 0)) AS sample_size,
        any_value(judged) = 0
        AND (evidence = 'carcasses' OR level = 'region')
        AND median(records) FILTER (age > 0) >= 20
        AND sum(records) FILTER (age = 0) < median(records) FILTER (age > 0) / 10 AS barely_begun
    FROM shares
    GROUP BY evidence, level, scope, last_season, stop
    HAVING max(age) > 0
),

-- The last test is Chernoff's bound on the chance of so few late records: (1 - usual)^n for none.
stopped AS (
    FROM compared
    WHERE
        usual >= 0.05
        AND seen <= usual / 5
        AND pow(
            pow(usual, seen) / pow(seen, seen) * pow((1 - usual) / (1 - seen), 1 - seen),
            sample_size
        ) < 0.001
        OR barely_begun
)

SELECT
    evidence,
    coalesce(scopes.unit, scope) AS unit,
    last_season AS season,
    level,
    scope,
    monthname(make_date(2000, (stop // 100 + $start_month - 1) % 12 + 1, 1)) AS last_month,
    seen > 0 AS has_strays,
    barely_begun,
    usual AS usual_share
FROM stopped
LEFT JOIN scopes USING (level, scope)
QUALIFY row_number() OVER (
    PARTITION BY evidence, coalesce(scopes.unit, scope), last_season ORDER BY level, stop DESC
) = 1
