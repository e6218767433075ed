WITH counted AS (
    SELECT unit, season, 'logbooks' AS evidence, count(*) AS records
    FROM summary.effort
    GROUP BY ALL
    UNION ALL
    SELECT unit, season, 'carcasses', sum(shot) FROM summary.harvest GROUP BY ALL
    UNION ALL
    SELECT unit, season, 'trapping', count(*) FROM records.trapping GROUP BY ALL
),

partly_counted AS (
    SELECT DISTINCT unit, season, 'carcasses' AS evidence, true AS has_gap
    FROM records.harvest_counts
    ANTI JOIN (FROM records.necropsy WHERE cause = 'shot') USING (unit, season)
    WHERE "count" IS NULL
),

judged AS (
    SELECT
        *,
        $finished_through::INTEGER AS finished_through,
        (make_date(season, $start_month, 1) + to_months($months_to_close))::DATE - 1 AS closes_on,
        CASE
            WHEN has_gap THEN false
            WHEN finished_through IS NOT NULL THEN season <= finished_through
            ELSE $today > closes_on AND last_month IS NULL
        END AS finished
    FROM counted
    LEFT JOIN early_stops USING (unit, season, evidence)
    LEFT JOIN partly_counted USING (unit, season, evidence)
)

SELECT
    unit,
    season,
    evidence,
    records,
    finished,
    CASE
        WHEN has_gap
            THEN format('Some of the counts of unit {} are unknown; see quality.findings.', unit)
        WHEN finished_through IS NOT NULL
            THEN format('calendar.finished_through is {} in study.toml.', finished_through)
        WHEN finished
            THEN format(
                'Hunting closed on {} (calendar.hunting_months), and nothing shows that the '
                || 'records stop early. If they do, set calendar.finished_through in study.toml.',
                closes_on
            )
        WHEN $today <= closes_on
            THEN format(
                'Hunting goes on until {} (calendar.hunting_months). If the records are complete, '
                || 'set calendar.finished_through = {} in study.toml.',
                closes_on, season
            )
        WHEN barely_begun
            THEN format(
                'The {} of {} {} are under a tenth of the usual number. If they are complete, '
                || 'set calendar.finished_through = {} in study.toml.',
                if(evidence = 'carcasses', 'carcass records', evidence), level, scope, season
            )
        ELSE format(
            'The {} of {} {} {} in {}, where earlier seasons had {:.0f}% of theirs still to come. '
            || 'If they are complete, set calendar.finished_through = {} in study.toml.',
            if(evidence = 'carcasses', 'carcass records', evidence), level, scope,
            if(has_strays, 'all but stop', 'stop'), last_month, 100 * usual_share, season
        )
    END AS reason
FROM judged
ORDER BY unit, season, evidence
