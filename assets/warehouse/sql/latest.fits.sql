SELECT * EXCLUDE (published, latest)
FROM results.fits
WHERE latest
