SELECT
    * EXCLUDE (draws),
    generate_subscripts(draws, 1) AS draw,
    unnest(draws)::DOUBLE AS value
FROM results.draw_lists
