(WITH given AS (SELECT {value} AS text),
dated AS (SELECT substr(text, 1, 10) AS day, coalesce(nullif(upper(substr(text, 11)), ''), 'T00:00') AS rest FROM given),
zoned AS (
    SELECT day, rest, CASE
        WHEN rest GLOB '*Z' THEN 'Z'
        WHEN rest GLOB '*[+-][0-2][0-9]:[0-5][0-9]' THEN substr(rest, -6)
        WHEN rest GLOB '*[+-][0-2][0-9][0-5][0-9]' THEN substr(rest, -5)
        WHEN rest GLOB '*[+-][0-2][0-9]' THEN substr(rest, -3)
        ELSE ''
    END AS zone
    FROM dated WHERE day GLOB '[0-9][0-9][0-9][0-9]-??-??' AND day >= '0001' AND date(day, '+0 days') = day AND rest GLOB '[T ]*'
),
split AS (
    SELECT day, substr(rest, 2, length(rest) - length(zone) - 1) AS clock, replace(zone, ':', '') || '00000' AS zone FROM zoned
),
shifted AS (
    SELECT substr(clock, 10) AS fraction, strftime(
        '%Y-%m-%dT%H:%M:%S', day || ' ' || substr(clock || ':00', 1, 8),
        ((substr(zone, 2, 2) * 60 + substr(zone, 4, 2)) * CASE WHEN zone GLOB '-*' THEN 1 ELSE -1 END) || ' minutes'
    ) AS utc, day
    FROM split
    WHERE clock < '24' AND substr(zone, 2, 2) < '24' AND substr(clock, 10) NOT GLOB '*[^0-9]*' AND (
        clock GLOB '[0-2][0-9]:[0-5][0-9]' OR clock GLOB '[0-2][0-9]:[0-5][0-9]:[0-5][0-9]'
        OR clock GLOB '[0-2][0-9]:[0-5][0-9]:[0-5][0-9].?*'
    )
)
SELECT {result} FROM shifted WHERE utc >= '0001')
