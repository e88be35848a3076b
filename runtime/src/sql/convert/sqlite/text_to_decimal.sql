(WITH given AS (SELECT {value} AS text),
parsed AS (
    SELECT text, ltrim(replace(text, '.', ''), '-0') AS digits, length(text) - instr(text || '.', '.') AS places
    FROM given WHERE text NOT GLOB '*[^0-9.-]*' AND json_valid(text)
)
SELECT CASE WHEN digits = '' THEN ltrim(text, '-') ELSE text END FROM parsed
WHERE places <= 28 AND (length(digits), digits) <= (29, '79228162514264337593543950335'))
