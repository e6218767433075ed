CREATE SCHEMA records;
CREATE SCHEMA summary;

-- 1 for the lightest class; NULL if the mass or the sex is unknown, or if there are no limits.
-- The lists hold the least mass of each heavier class, from `Classes.least_masses`.
CREATE MACRO rank_within(mass_kg, least_masses) AS
    CASE
        WHEN mass_kg IS NOT NULL AND len(least_masses) > 0
            THEN 1 + len(list_filter(least_masses, lambda least_kg: mass_kg >= least_kg))
    END;

CREATE MACRO size_rank(mass_kg, sex, of_females, of_males) AS
    rank_within(mass_kg, (CASE sex WHEN 'F' THEN of_females WHEN 'M' THEN of_males END)::DOUBLE[]);

-- 0 for the month in which the season starts.
CREATE MACRO month_rank(calendar_month, start_month) AS (calendar_month - start_month + 12) % 12;
