(value text) RETURNS jsonb LANGUAGE plpgsql STRICT AS $$
DECLARE
    string CONSTANT text := E'"([^"\\\\]|\\\\.)*"';
    document jsonb;
    outside text;
BEGIN
    -- Text that is not JSON, or that would not read back whole, becomes a JSON string.
    document := value::jsonb;
    outside := lower(regexp_replace(value, string, '', 'g'));
    IF document = 'null' OR jsonb_path_exists(document, 'strict $.**{100}')
        -- A key that is given twice.
        OR regexp_replace(outside, '[^:]', '', 'g') <> regexp_replace(regexp_replace(document::text, string, '', 'g'), '[^:]', '', 'g')
        -- A number beyond an int or a float.
        OR EXISTS (
            SELECT FROM regexp_matches(outside, '-?[0-9][0-9.e+-]*', 'g') AS matched (parts), unnest(parts) AS number
            WHERE CASE
                WHEN number !~ '[.e]' THEN number = '-0' OR number::numeric NOT BETWEEN -9223372036854775808 AND 9223372036854775807
                ELSE length(number) > 40
                    OR length(btrim(replace(split_part(number, 'e', 1), '.', ''), '-0')) > 17
                    OR number !~ '^[^e]*(e-..?|e[+]?[2-9].)?$'
            END
        )
    THEN
        RETURN to_jsonb(value);
    END IF;
    RETURN document;
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    RETURN to_jsonb(value);
END $$
