(value float8) RETURNS text LANGUAGE plpgsql STRICT AS $$
DECLARE
    printed text := btrim(to_char(abs(value), '9.99999999999999999EEEE'));
    rounded numeric;
BEGIN
    -- The first of 15, 16 and 17 digits that reads back as the same float.
    FOR places IN 14..16 LOOP
        rounded := round(split_part(printed, 'e', 1)::numeric, places) || 'e' || split_part(printed, 'e', 2);
        CONTINUE WHEN rounded > 1.7976931348623158e308;
        EXIT WHEN rounded::float8 = abs(value);
    END LOOP;
    RETURN CASE WHEN value < 0 THEN '-' ELSE '' END || trim_scale(rounded);
END $$
