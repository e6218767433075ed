CREATE TEMPORARY TABLE carcasses AS
WITH sexed AS (
    SELECT necropsy.* REPLACE (coalesce(necropsy.sex, animals.sex) AS sex)
    FROM necropsy
    LEFT JOIN animals ON necropsy.animal = animals.animal AND necropsy.moment >= animals.marked_on
)

SELECT
    unit,
    season,
    sex,
    coalesce(
        $only_class::VARCHAR,
        $class_names[size_rank(mass_kg, sex, $female_limits, $male_limits)],
        size_class
    ) AS size_class,
    cause = 'shot' AS shot,
    reproductive_status,
    fetuses
FROM sexed
