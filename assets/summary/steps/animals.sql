-- A tag names one animal throughout the study.
CREATE TEMPORARY TABLE animals AS
SELECT
    tag,
    first(unit ORDER BY date, source_file, source_sheet, source_row) AS unit,
    min(date) AS marked_on,
    first(sex ORDER BY date, source_file, source_sheet, source_row) FILTER (sex IS NOT NULL) AS sex,
    min(season) FILTER (sex IS NOT NULL) AS sexed_in
FROM records.trapping
GROUP BY tag
