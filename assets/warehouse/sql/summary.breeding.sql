SELECT
    unit,
    season,
    size_class,
    autumn.mast,
    assessed,
    reproductive / nullif(assessed, 0) AS share_reproductive,
    litters,
    fetuses / nullif(litters, 0) AS litter_size
FROM summary.reproduction
LEFT JOIN records.mast AS autumn USING (unit, season)
