(WITH given AS (SELECT lower({value}) AS text),
parsed AS (
    SELECT CAST(text AS REAL) + 0.0 AS number, printf('%!.17e', abs(CAST(text AS REAL))) AS printed,
        trim(replace(substr(text, 1, instr(text || 'e', 'e') - 1), '.', ''), '-0') AS digits
    FROM given
    WHERE text NOT GLOB '*[^0-9.e+-]*' AND text NOT GLOB '*e*[0-9][0-9][0-9][0-9]' AND length(text) <= 400 AND json_valid(text)
)
-- Any 15 digits survive. With 16 or 17, the float must round back to them.
SELECT CASE
    WHEN digits = '' THEN 0.0
    WHEN abs(number) NOT BETWEEN 1e-307 AND 1e308 OR length(digits) > 17 THEN NULL
    WHEN length(digits) <= 15 OR abs(
        substr(replace(substr(printed, 1, instr(printed, 'e') - 1), '.', '') || '00000000000000000', 1, 18) - substr(digits || '00', 1, 18)
    ) <= CASE length(digits) WHEN 16 THEN 50 ELSE 5 END THEN number
END FROM parsed)
