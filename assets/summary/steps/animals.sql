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

CREATE TEMPORARY VIEW trapping AS
SELECT *, {'unit': coalesce(numbering, ''), 'tag': tag} AS animal
FROM records.trapping
LEFT JOIN numberings USING (unit);

CREATE TEMPORARY VIEW necropsy AS
SELECT *, {'unit': coalesce(numbering, ''), 'tag': tag} AS animal
FROM records.necropsy
LEFT JOIN numberings USING (unit);

CREATE TEMPORARY TABLE animals AS
SELECT
    animal,
    any_value(tag) AS tag,
    first(unit ORDER BY date, source_file, source_sheet, source_row) AS unit,
    min(date) AS marked_on,
    first(sex ORDER BY date, source_file, source_sheet, source_row) FILTER (sex IS NOT NULL) AS sex,
    min(season) FILTER (sex IS NOT NULL) AS sexed_in
FROM trapping
GROUP BY animal;
