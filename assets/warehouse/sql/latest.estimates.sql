SELECT estimates.*, fits.status
FROM results.estimates
JOIN latest.fits USING (fit_id)
