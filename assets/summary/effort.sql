WITH days AS (
    SELECT unit, season, month, date, day_order, sum(hunters) AS hunters, sum(bag) AS bag
    FROM records.logbooks
    GROUP BY ALL
),

-- Dated and undated days of one month cannot be interleaved: the dated ones come first.
ordered AS (
    SELECT
        *,
        row_number() OVER by_time AS position,
        day_order IS NOT NULL AND coalesce(day_order > lag(day_order) OVER by_time, true) AS in_step
    FROM days
    WINDOW by_time AS (
        PARTITION BY unit, season
        ORDER BY month_rank(month, $start_month), date NULLS LAST, day_order
    )
)

SELECT
    unit,
    season,
    month,
    if(bool_and(in_step) OVER (PARTITION BY unit, season), day_order, position) AS day_order,
    date,
    hunters,
    bag
FROM ordered
ORDER BY unit, season, position
