(value text) RETURNS numeric LANGUAGE plpgsql STRICT AS $$
BEGIN
    IF value !~ '^-?(0|[1-9][0-9]{0,28})([.][0-9]{1,28})?$' THEN
        RETURN NULL;
    END IF;
    RETURN CASE WHEN abs(replace(value, '.', '')::numeric) <= 79228162514264337593543950335 THEN value::numeric END;
END $$
