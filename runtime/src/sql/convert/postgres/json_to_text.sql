(document jsonb) RETURNS text LANGUAGE plpgsql STRICT AS $$
DECLARE
    number numeric;
BEGIN
    -- As entigen writes JSON on SQLite: no spaces, sorted keys, and an exponent on very large and small floats.
    CASE jsonb_typeof(document)
    WHEN 'object' THEN
        RETURN '{' || coalesce((
            SELECT string_agg(to_jsonb(key)::text || ':' || _entigen_json_to_text(value), ',' ORDER BY key COLLATE "C")
            FROM jsonb_each(document)
        ), '') || '}';
    WHEN 'array' THEN
        RETURN '[' || coalesce((
            SELECT string_agg(_entigen_json_to_text(value), ',' ORDER BY ordinality)
            FROM jsonb_array_elements(document) WITH ORDINALITY
        ), '') || ']';
    WHEN 'number' THEN
        number := document::numeric;
        IF number NOT BETWEEN -9223372036854775808 AND 18446744073709551615 OR (number <> 0 AND abs(number) < 0.00001) THEN
            RETURN regexp_replace(btrim(to_char(number, '9.' || repeat('9', 40) || 'EEEE')), '[.]?0*(e[+-])0*', E'\\1');
        END IF;
    ELSE
    END CASE;
    RETURN document::text;
END $$
