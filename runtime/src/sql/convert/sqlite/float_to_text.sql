(WITH given AS (SELECT CAST({value} AS REAL) AS number),
printed AS (SELECT number, printf('%!.17e', abs(number)) AS text FROM given WHERE number NOTNULL),
split AS (
    SELECT number, CAST(substr(text, instr(text, 'e') + 1) AS INTEGER) AS exponent,
        CAST(substr(replace(substr(text, 1, instr(text, 'e') - 1), '.', '') || '00000000000000000', 1, 18) AS INTEGER) AS digits
    FROM printed
),
-- The first of 15, 16 and 17 digits that reads back as the same float.
rounded AS (
    SELECT number, exponent, unit, (digits + unit / 2) / unit * unit AS digits
    FROM split, (SELECT 1000 AS unit UNION ALL SELECT 100 UNION ALL SELECT 10)
),
shortest AS (
    SELECT number, rtrim(digits, '0') AS digits, exponent + length(digits) - 17 AS point, hex(zeroblob(200)) AS zeros
    FROM rounded WHERE unit = 10 OR CAST(digits || 'e' || (exponent - 17) AS REAL) = abs(number)
    ORDER BY unit DESC LIMIT 1
)
SELECT CASE WHEN number < 0 THEN '-' ELSE '' END || CASE
    WHEN number = 0 THEN '0'
    WHEN digits = '' THEN 'Infinity'
    WHEN point <= 0 THEN '0.' || substr(zeros, 1, -point) || digits
    WHEN point >= length(digits) THEN digits || substr(zeros, 1, point - length(digits))
    ELSE substr(digits, 1, point) || '.' || substr(digits, point + 1)
END FROM shortest)
