SET enable_progress_bar = false;

CREATE SCHEMA records;
CREATE SCHEMA summary;

-- Rounding keeps a converted mass, such as 29.999999999999996, on its limit.
CREATE MACRO rank_within(mass_kg, limits) AS
    CASE
        WHEN round(mass_kg, 6) < limits[1] THEN 1
        WHEN round(mass_kg, 6) >= limits[1]
            THEN 2 + len(list_filter(limits[2:], lambda limit_kg: round(mass_kg, 6) > limit_kg))
    END;

-- 1 for the lightest class; NULL if the mass or the sex is unknown, or if there are no limits.
CREATE MACRO size_rank(mass_kg, sex, female_limits, male_limits) AS
    rank_within(
        mass_kg, (CASE sex WHEN 'F' THEN female_limits WHEN 'M' THEN male_limits END)::DOUBLE[]
    );

-- 0 for the month in which the season starts.
CREATE MACRO month_rank(calendar_month, start_month) AS (calendar_month - start_month + 12) % 12;
