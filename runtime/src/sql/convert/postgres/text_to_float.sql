(value text) RETURNS float8 LANGUAGE plpgsql STRICT AS $$
DECLARE
    digits text := btrim(replace(split_part(lower(value), 'e', 1), '.', ''), '-0');
    printed text;
BEGIN
    IF value !~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?([eE][+-]?[0-9]{1,3})?$' OR length(value) > 400 THEN
        RETURN NULL;
    ELSIF digits = '' THEN
        RETURN 0;
    ELSIF abs(value::numeric) NOT BETWEEN 1e-307 AND 1e308 OR length(digits) > 17 THEN
        RETURN NULL;
    END IF;
    -- Any 15 digits survive. With 16 or 17, the float must round back to them.
    printed := translate(split_part(to_char(abs(value::float8), '9.99999999999999999EEEE'), 'e', 1), '. ', '');
    RETURN CASE
        WHEN length(digits) <= 15 OR abs(printed::int8 - rpad(digits, 18, '0')::int8) <= CASE length(digits) WHEN 16 THEN 50 ELSE 5 END
        THEN value::float8
    END;
END $$
