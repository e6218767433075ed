SELECT
    source,
    source_file,
    rule,
    severity,
    count(*) AS findings,
    bool_or(blocks) AS blocks,
    first(message ORDER BY source_sheet, source_row, message) AS example
FROM quality.findings
GROUP BY ALL
