(value text) RETURNS timestamptz LANGUAGE plpgsql STRICT AS $$
DECLARE
    part text[] := regexp_match(upper(value), '^([0-9]{4})-([0-9]{2})-([0-9]{2})'
        '(?:[T ]([01][0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:[.]([0-9]{1,6})0*)?)?'
        '(?:Z|([+-])([01][0-9]|2[0-3])(?::?([0-5][0-9]))?)?)?$');
    ahead int := coalesce(part[9]::int, 0) * 60 + coalesce(part[10]::int, 0);
    utc timestamp;
BEGIN
    utc := make_date(part[1]::int, part[2]::int, part[3]::int)
        + format('%s:%s:%s.%s0', coalesce(part[4], '00'), coalesce(part[5], '00'), coalesce(part[6], '00'), part[7])::time
        - make_interval(mins => CASE part[8] WHEN '-' THEN -ahead ELSE ahead END);
    RETURN CASE WHEN utc >= '0001-01-01' AND utc < '10000-01-01' THEN utc AT TIME ZONE 'UTC' END;
EXCEPTION WHEN datetime_field_overflow THEN
    RETURN NULL;
END $$
