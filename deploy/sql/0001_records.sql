-- Version 1. windedge-hub applies it; docs/hub.md describes it.

-- A partitioned table's key must hold start, so this key alone would let one
-- (stream, seq) in twice. streams.received is what prevents that.
CREATE TABLE records (
    stream      text        NOT NULL,
    seq         bigint      NOT NULL,
    start       timestamptz NOT NULL,
    site        text        NOT NULL,
    agent       text        NOT NULL,
    asset       text        NOT NULL,
    kind        text        NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now(),
    record      jsonb       NOT NULL,
    PRIMARY KEY (stream, seq, start)
) PARTITION BY RANGE (start);

-- lz4 is several times quicker than the default, but a server may be built without it.
DO $$ BEGIN
    ALTER TABLE records ALTER record SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
END $$;

CREATE INDEX records_by_asset ON records (site, asset, start);
CREATE INDEX records_events ON records (start) WHERE kind = 'event';
CREATE INDEX records_farms ON records (site, agent, start) WHERE kind = 'farm';

-- Takes whatever has no month's partition, so that no insert waits for one.
CREATE TABLE records_other PARTITION OF records DEFAULT;
CREATE INDEX records_other_by_start ON records_other (start);

-- Makes the partition for the UTC month of a time, and moves its records there.
CREATE FUNCTION add_partition(moment timestamptz) RETURNS void
LANGUAGE plpgsql SET timezone = 'UTC' SET datestyle = 'ISO' AS $$
DECLARE
    since     timestamptz := date_trunc('month', moment);
    until     timestamptz := since + interval '1 month';
    partition text        := to_char(since, '"records_"YYYY_MM');
BEGIN
    LOCK TABLE ONLY records, records_other IN ACCESS EXCLUSIVE MODE;
    IF EXISTS (SELECT FROM pg_class WHERE relname = partition AND pg_table_is_visible(oid)) THEN
        RETURN;
    END IF;
    EXECUTE format('CREATE TABLE %I (LIKE records INCLUDING ALL EXCLUDING INDEXES)', partition);
    EXECUTE format('WITH moved AS (DELETE FROM records_other WHERE start >= $1 AND start < $2 RETURNING *)
                    INSERT INTO %I SELECT * FROM moved', partition) USING since, until;
    EXECUTE format('ALTER TABLE records ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)', partition, since, until);
END
$$;

-- What is known of each stream. A writer locks the row before it adds records.
CREATE TABLE streams (
    stream        text PRIMARY KEY,
    site          text           NOT NULL,
    agent         text           NOT NULL,
    last_seq      bigint         NOT NULL DEFAULT 0,    -- the highest known to exist
    sent_seq      bigint         NOT NULL DEFAULT 0,    -- none up to here is in the agent's backlog
    received      int8multirange NOT NULL DEFAULT '{}',
    reported_lost int8multirange NOT NULL DEFAULT '{}', -- by data_loss and store_reset events
    rejected      int8multirange NOT NULL DEFAULT '{}', -- by record_rejected events
    not_resent    int8multirange NOT NULL DEFAULT '{}', -- passed over by the agent in its answers
    missing       int8multirange NOT NULL GENERATED ALWAYS AS
        (int8multirange(int8range(1, sent_seq + 1)) - received - reported_lost - rejected - not_resent) STORED,
    repeats       bigint         NOT NULL DEFAULT 0,    -- arrivals of a seq that was here already
    heard_at      timestamptz,                          -- the latest arrival
    mended_at     timestamptz,                          -- the latest arrival that was missing

    -- The state of asking for what is missing.
    noticed       bigint         NOT NULL DEFAULT 0,    -- gaps from here on are new
    ask_at        timestamptz,
    asks          integer        NOT NULL DEFAULT 0,
    asked         int8multirange NOT NULL DEFAULT '{}',
    asked_at      timestamptz,
    passed_over   int8multirange NOT NULL DEFAULT '{}', -- absent from this many answers in a row:
    answers       integer        NOT NULL DEFAULT 0
) WITH (fillfactor = 70);
CREATE INDEX streams_with_gaps ON streams (ask_at) WHERE NOT isempty(missing);
CREATE INDEX streams_asked ON streams (ask_at) WHERE ask_at IS NOT NULL;

-- Each agent's latest status.
CREATE TABLE agents (
    site    text        NOT NULL,
    agent   text        NOT NULL,
    topic   text        NOT NULL,
    online  boolean     NOT NULL,
    stream  text,
    drained boolean     NOT NULL, -- its backlog holds nothing of earlier streams
    seen_at timestamptz NOT NULL DEFAULT now(),
    status  jsonb       NOT NULL,
    PRIMARY KEY (site, agent)
);

-- Records that came with the stream and seq of a different one.
CREATE TABLE conflicts (
    stream     text        NOT NULL,
    seq        bigint      NOT NULL,
    digest     bytea       NOT NULL,
    first_seen timestamptz NOT NULL DEFAULT now(),
    count      bigint      NOT NULL,
    record     jsonb       NOT NULL,
    PRIMARY KEY (stream, seq, digest)
);

-- The latest messages that could not be taken, and a count of all.
CREATE TABLE set_aside (
    digest     bytea PRIMARY KEY,
    reason     text        NOT NULL,
    detail     text        NOT NULL,
    topic      text        NOT NULL,
    first_seen timestamptz NOT NULL DEFAULT now(),
    last_seen  timestamptz NOT NULL DEFAULT now(),
    count      bigint      NOT NULL,
    payload    bytea       NOT NULL -- its beginning
);
CREATE INDEX set_aside_by_age ON set_aside (last_seen);

CREATE TABLE set_aside_counts (
    reason text PRIMARY KEY,
    count  bigint NOT NULL
);

-- A field of the wrong type is NULL in a view: one odd record must not fail every query.
CREATE FUNCTION as_number(value jsonb) RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) = 'number' THEN value::double precision END;

CREATE VIEW summaries AS
SELECT site, asset, start,
       as_number(record -> 'seconds')                       AS seconds,
       as_number(record #> '{signals,wind_speed,mean}')     AS wind_speed,
       as_number(record #> '{signals,wind_direction,mean}') AS wind_direction,
       as_number(record #> '{signals,power,mean}')          AS power,
       as_number(record #> '{signals,rotor_speed,mean}')    AS rotor_speed,
       as_number(record #> '{signals,pitch,mean}')          AS pitch,
       as_number(record #> '{signals,temperature,mean}')    AS temperature,
       as_number(record -> 'ti')                            AS ti,
       as_number(record -> 'air_density')                   AS air_density,
       as_number(record -> 'expected_power')                AS expected_power,
       as_number(record -> 'eta_power')                     AS eta_power,
       record @> '{"valid":true}'                           AS valid,
       record ->> 'category'                                AS category,
       as_number(record -> 'energy_kwh')                    AS energy_kwh,
       as_number(record -> 'lost_kwh')                      AS lost_kwh,
       CASE WHEN jsonb_typeof(record -> 'flags') = 'array'
            THEN ARRAY(SELECT jsonb_array_elements_text(record -> 'flags')) END AS flags,
       agent, stream, seq, received_at, record
FROM records
WHERE kind = 'summary';

CREATE VIEW signals AS
SELECT site, asset, start, s.key AS signal,
       as_number(s.value -> 'mean')     AS mean,
       as_number(s.value -> 'std')      AS std,
       as_number(s.value -> 'min')      AS min,
       as_number(s.value -> 'max')      AS max,
       as_number(s.value -> 'last')     AS last,
       as_number(s.value -> 'increase') AS increase,
       as_number(s.value -> 'count')    AS count,
       as_number(s.value -> 'coverage') AS coverage,
       stream, seq
FROM records, jsonb_each(CASE WHEN jsonb_typeof(record -> 'signals') = 'object' THEN record -> 'signals' END) s
WHERE kind = 'summary';

-- A condition's two records share its name and start. Either may be missing.
CREATE VIEW events AS
SELECT site, asset, name, start,
       CASE WHEN seconds BETWEEN 0 AND 1e10 THEN start + make_interval(secs => seconds) END AS ended_at,
       seconds,
       NOT ended AND name NOT IN ('clock_step', 'data_loss', 'north_shift', 'record_rejected', 'store_reset') AS open,
       truncated, lost_kwh, code, step, cause, detail, lost, agent
FROM (
    SELECT site, asset, agent, start, record ->> 'name' AS name, record -> 'lost' AS lost,
           bool_or(is_end)                                            AS ended,
           bool_or(record @> '{"truncated":true}')                    AS truncated,
           max(as_number(record -> 'seconds')) FILTER (WHERE is_end)  AS seconds,
           max(as_number(record -> 'lost_kwh')) FILTER (WHERE is_end) AS lost_kwh,
           max(as_number(record -> 'code'))                           AS code,
           max(as_number(record -> 'step'))                           AS step,
           max(record ->> 'detail')                                   AS detail,
           coalesce(max(record ->> 'cause') FILTER (WHERE is_end), max(record ->> 'cause')) AS cause
    FROM records, LATERAL (SELECT record @> '{"state":"end"}') AS e (is_end)
    WHERE kind = 'event'
    GROUP BY 1, 2, 3, 4, 5, 6
) paired;

-- Energy by turbine, UTC day and category. A window that was published twice,
-- as by two agents or after a store was replaced, counts once.
CREATE VIEW losses AS
SELECT site, asset, day, category,
       count(*)                     AS windows,
       sum(seconds::numeric) / 3600 AS hours,
       sum(energy_kwh::numeric)     AS energy_kwh,
       sum(lost_kwh::numeric)       AS lost_kwh,
       count(*) - count(lost_kwh)   AS windows_unknown
FROM (
    SELECT DISTINCT ON (site, asset, day, start)
           site, asset, (start AT TIME ZONE 'UTC')::date AS day, category, seconds, energy_kwh, lost_kwh
    FROM summaries
    WHERE category IS NOT NULL
    ORDER BY site, asset, day, start, energy_kwh IS NULL, received_at DESC, seq DESC
) windows
GROUP BY site, asset, day, category;

-- Each turbine's latest verdict, the worst first. A record from the future,
-- which a wrong clock makes, would otherwise stay the latest.
CREATE VIEW fleet_ranking AS
SELECT CASE WHEN judged THEN rank() OVER (PARTITION BY judged ORDER BY eta) END AS rank,
       site, asset, eta, u, n, state, cause, method, as_of
FROM (
    SELECT DISTINCT ON (a.site, t.key)
           a.site, t.key AS asset, f.start AS as_of, f.record ->> 'method' AS method,
           as_number(t.value -> 'eta') AS eta, as_number(t.value -> 'u') AS u, as_number(t.value -> 'n') AS n,
           t.value ->> 'state' AS state, t.value ->> 'cause' AS cause,
           as_number(t.value -> 'eta') IS NOT NULL AND NOT t.value @> '{"state":"learning"}' AS judged
    FROM (SELECT DISTINCT site, agent FROM streams) a,
         LATERAL (SELECT start, record FROM records r
                  WHERE kind = 'farm' AND r.site = a.site AND r.agent = a.agent AND start < now() + interval '1 day'
                  ORDER BY start DESC LIMIT 1) f,
         jsonb_each(CASE WHEN jsonb_typeof(f.record -> 'turbines') = 'object' THEN f.record -> 'turbines' END) t
    ORDER BY a.site, t.key, f.start DESC
) latest
ORDER BY rank, site, asset;

-- Every run of records that exists, or did, and is not here.
CREATE VIEW gaps AS
SELECT site, agent, stream, lower(run) AS from_seq, upper(run) - 1 AS to_seq, upper(run) - lower(run) AS records,
       state, reason, CASE WHEN state = 'missing' THEN asks END AS asks
FROM streams,
     LATERAL (VALUES
         ('missing',  NULL,         missing),
         ('lost',     'reported',   reported_lost - received),
         ('lost',     'not_resent', not_resent - received - reported_lost - rejected),
         ('rejected', NULL,         rejected - received - reported_lost),
         ('backlog',  NULL,         int8multirange(int8range(sent_seq + 1, last_seq + 1)))
     ) AS kinds (state, reason, runs),
     unnest(runs) AS run;
