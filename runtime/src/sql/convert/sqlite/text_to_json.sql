(WITH given AS (SELECT {value} AS text),
unescaped AS (SELECT text, replace(replace(lower(text), '\\', '_'), '\"', '_') AS plain FROM given WHERE text NOTNULL),
-- The halves of a surrogate pair become the characters 1 and 2.
marked AS (
    SELECT text, plain, '___' || replace(replace(replace(replace(replace(replace(replace(replace(plain,
        '\ud8', char(1)), '\ud9', char(1)), '\uda', char(1)), '\udb', char(1)),
        '\udc', char(2)), '\udd', char(2)), '\ude', char(2)), '\udf', char(2)) AS halves
    FROM unescaped
)
-- Text that is not JSON, or that would not read back whole, becomes a JSON string.
SELECT CASE
    WHEN NOT json_valid(text) THEN json_quote(text)
    WHEN json_type(text) = 'null' OR instr(plain, '\u0000')
        OR halves GLOB '*' || char(1) || '??[^' || char(2) || ']*' OR halves GLOB '*[^' || char(1) || ']??' || char(2) || '*'
        -- A key that is given twice.
        OR EXISTS (SELECT 1 FROM json_tree(text) GROUP BY parent, key HAVING count(*) > 1)
        OR EXISTS (
            WITH RECURSIVE nested (depth, item, kind) AS (
                SELECT 0, text, json_type(text) WHERE length(text) > 200
                UNION ALL
                SELECT depth + 1, value, type FROM nested, json_each(CASE WHEN kind IN ('object', 'array') THEN item END)
            )
            SELECT 1 FROM nested WHERE depth = 100
        )
        -- A number beyond an int or a float. Every second piece between quotes is outside the strings.
        OR EXISTS (
            SELECT 1
            FROM json_each('["' || replace(replace(replace(replace(replace(plain,
                    '\', ''), char(9), ''), char(10), ''), char(13), ''), '"', '","') || '"]') AS piece,
                json_each('["' || replace(piece.value, ',', '","') || '"]') AS word
            WHERE piece.key % 2 = 0 AND (
                SELECT number GLOB '[0-9-]*' AND CASE
                    WHEN number NOT GLOB '*[.e]*' THEN CAST(CAST(number AS INTEGER) AS TEXT) <> number
                    ELSE length(number) > 40
                        OR length(trim(replace(substr(number, 1, instr(number || 'e', 'e') - 1), '.', ''), '-0')) > 17
                        OR (instr(number, 'e') AND NOT (
                            number GLOB '*e-?' OR number GLOB '*e-??' OR replace(number, '+', '') GLOB '*e[2-9]?'
                        ))
                END
                FROM (SELECT trim(word.value, '[]{}: ') AS number)
            )
        )
    THEN json_quote(text)
    ELSE json(text)
END FROM marked)
