SELECT caveats.*
FROM results.caveats
JOIN latest.fits USING (fit_id)
