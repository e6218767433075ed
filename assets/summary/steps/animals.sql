-- A tag names one animal throughout the study, except in a unit that shares too many tags with
-- others for wandering animals to explain: that unit numbers its own.
CREATE TEMPORARY TABLE numberings AS
WITH tags AS (
    SELECT unit, count(*) OVER (PARTITION BY tag) > 1 AS shared
    FROM records.trapping
    GROUP BY unit, tag
)

SELECT unit, unit AS numbering
FROM tags
GROUP BY unit
HAVING count_if(shared) >= greatest(5, count(*) / 4);

-- In `moment`, a capture without a date opens its season, and a death without one closes it.
CREATE TEMPORARY VIEW trapping AS
SELECT
    * REPLACE (coalesce(counted_season, season) AS counted_season),
    {'unit': coalesce(numbering, ''), 'tag': tag} AS animal,
    {'season': season, 'day': coalesce(date, DATE '0001-01-01')} AS moment
FROM records.trapping
LEFT JOIN numberings USING (unit);

CREATE TEMPORARY VIEW necropsy AS
SELECT
    *,
    {'unit': coalesce(numbering, ''), 'tag': tag} AS animal,
    {'season': season, 'day': coalesce(date, DATE '9999-01-01')} AS moment
FROM records.necropsy
LEFT JOIN numberings USING (unit);

CREATE TEMPORARY TABLE animals AS
SELECT
    animal,
    any_value(tag) AS tag,
    first(unit ORDER BY moment, source_file, source_sheet, source_row) AS unit,
    min(moment) AS marked_on,
    first(sex ORDER BY moment, source_file, source_sheet, source_row)
        FILTER (sex IS NOT NULL) AS sex,
    min(counted_season) FILTER (sex IS NOT NULL) AS sexed_in,
    min(counted_season) FILTER (size_class IS NOT NULL) AS aged_in,
    first(
        {'season': season, 'class': size_class}
        ORDER BY moment, source_file, source_sheet, source_row
    ) FILTER (size_class IS NOT NULL) AS first_age
FROM trapping
GROUP BY animal;
