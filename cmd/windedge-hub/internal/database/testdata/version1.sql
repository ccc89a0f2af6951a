-- A database of schema version 1, from pg_dump --inserts.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE FUNCTION public.add_partition(moment timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO'
    AS $_$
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
$_$;
CREATE FUNCTION public.as_number(value jsonb) RETURNS double precision
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN (jsonb_typeof(value) = 'number'::text) THEN (value)::double precision ELSE NULL::double precision END;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.agents (
    site text NOT NULL,
    agent text NOT NULL,
    topic text NOT NULL,
    online boolean NOT NULL,
    stream text,
    drained boolean NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL,
    status jsonb NOT NULL
);
CREATE TABLE public.conflicts (
    stream text NOT NULL,
    seq bigint NOT NULL,
    digest bytea NOT NULL,
    first_seen timestamp with time zone DEFAULT now() NOT NULL,
    count bigint NOT NULL,
    record jsonb NOT NULL
);
CREATE TABLE public.records (
    stream text NOT NULL,
    seq bigint NOT NULL,
    start timestamp with time zone NOT NULL,
    site text NOT NULL,
    agent text NOT NULL,
    asset text NOT NULL,
    kind text NOT NULL,
    received_at timestamp with time zone DEFAULT now() NOT NULL,
    record jsonb NOT NULL
)
PARTITION BY RANGE (start);
ALTER TABLE ONLY public.records ALTER COLUMN record SET COMPRESSION lz4;
CREATE VIEW public.events AS
 SELECT paired.site,
    paired.asset,
    paired.name,
    paired.start,
        CASE
            WHEN ((paired.seconds >= (0)::double precision) AND (paired.seconds <= ('10000000000'::numeric)::double precision)) THEN (paired.start + make_interval(secs => paired.seconds))
            ELSE NULL::timestamp with time zone
        END AS ended_at,
    paired.seconds,
    ((NOT paired.ended) AND (paired.name <> ALL (ARRAY['clock_step'::text, 'data_loss'::text, 'north_shift'::text, 'record_rejected'::text, 'store_reset'::text]))) AS open,
    paired.truncated,
    paired.lost_kwh,
    paired.code,
    paired.step,
    paired.cause,
    paired.detail,
    paired.lost,
    paired.agent
   FROM ( SELECT records.site,
            records.asset,
            records.agent,
            records.start,
            (records.record ->> 'name'::text) AS name,
            (records.record -> 'lost'::text) AS lost,
            bool_or(e.is_end) AS ended,
            bool_or((records.record @> '{"truncated": true}'::jsonb)) AS truncated,
            max(public.as_number((records.record -> 'seconds'::text))) FILTER (WHERE e.is_end) AS seconds,
            max(public.as_number((records.record -> 'lost_kwh'::text))) FILTER (WHERE e.is_end) AS lost_kwh,
            max(public.as_number((records.record -> 'code'::text))) AS code,
            max(public.as_number((records.record -> 'step'::text))) AS step,
            max((records.record ->> 'detail'::text)) AS detail,
            COALESCE(max((records.record ->> 'cause'::text)) FILTER (WHERE e.is_end), max((records.record ->> 'cause'::text))) AS cause
           FROM public.records,
            LATERAL ( SELECT (records.record @> '{"state": "end"}'::jsonb) AS "?column?") e(is_end)
          WHERE (records.kind = 'event'::text)
          GROUP BY records.site, records.asset, records.agent, records.start, (records.record ->> 'name'::text), (records.record -> 'lost'::text)) paired;
CREATE TABLE public.streams (
    stream text NOT NULL,
    site text NOT NULL,
    agent text NOT NULL,
    last_seq bigint DEFAULT 0 NOT NULL,
    sent_seq bigint DEFAULT 0 NOT NULL,
    received int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    reported_lost int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    rejected int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    not_resent int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    missing int8multirange GENERATED ALWAYS AS (((((int8multirange(int8range((1)::bigint, (sent_seq + 1))) - received) - reported_lost) - rejected) - not_resent)) STORED NOT NULL,
    repeats bigint DEFAULT 0 NOT NULL,
    heard_at timestamp with time zone,
    mended_at timestamp with time zone,
    noticed bigint DEFAULT 0 NOT NULL,
    ask_at timestamp with time zone,
    asks integer DEFAULT 0 NOT NULL,
    asked int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    asked_at timestamp with time zone,
    passed_over int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    answers integer DEFAULT 0 NOT NULL
)
WITH (fillfactor='70');
CREATE VIEW public.fleet_ranking AS
 SELECT
        CASE
            WHEN latest.judged THEN rank() OVER (PARTITION BY latest.judged ORDER BY latest.eta)
            ELSE NULL::bigint
        END AS rank,
    latest.site,
    latest.asset,
    latest.eta,
    latest.u,
    latest.n,
    latest.state,
    latest.cause,
    latest.method,
    latest.as_of
   FROM ( SELECT DISTINCT ON (a.site, t.key) a.site,
            t.key AS asset,
            f.start AS as_of,
            (f.record ->> 'method'::text) AS method,
            public.as_number((t.value -> 'eta'::text)) AS eta,
            public.as_number((t.value -> 'u'::text)) AS u,
            public.as_number((t.value -> 'n'::text)) AS n,
            (t.value ->> 'state'::text) AS state,
            (t.value ->> 'cause'::text) AS cause,
            ((public.as_number((t.value -> 'eta'::text)) IS NOT NULL) AND (NOT (t.value @> '{"state": "learning"}'::jsonb))) AS judged
           FROM ( SELECT DISTINCT streams.site,
                    streams.agent
                   FROM public.streams) a,
            LATERAL ( SELECT r.start,
                    r.record
                   FROM public.records r
                  WHERE ((r.kind = 'farm'::text) AND (r.site = a.site) AND (r.agent = a.agent) AND (r.start < (now() + '1 day'::interval)))
                  ORDER BY r.start DESC
                 LIMIT 1) f,
            LATERAL jsonb_each(
                CASE
                    WHEN (jsonb_typeof((f.record -> 'turbines'::text)) = 'object'::text) THEN (f.record -> 'turbines'::text)
                    ELSE NULL::jsonb
                END) t(key, value)
          ORDER BY a.site, t.key, f.start DESC) latest
  ORDER BY
        CASE
            WHEN latest.judged THEN rank() OVER (PARTITION BY latest.judged ORDER BY latest.eta)
            ELSE NULL::bigint
        END, latest.site, latest.asset;
CREATE VIEW public.gaps AS
 SELECT streams.site,
    streams.agent,
    streams.stream,
    lower(run.run) AS from_seq,
    (upper(run.run) - 1) AS to_seq,
    (upper(run.run) - lower(run.run)) AS records,
    kinds.state,
    kinds.reason,
        CASE
            WHEN (kinds.state = 'missing'::text) THEN streams.asks
            ELSE NULL::integer
        END AS asks
   FROM public.streams,
    LATERAL ( VALUES ('missing'::text,NULL::text,streams.missing), ('lost'::text,'reported'::text,(streams.reported_lost - streams.received)), ('lost'::text,'not_resent'::text,(((streams.not_resent - streams.received) - streams.reported_lost) - streams.rejected)), ('rejected'::text,NULL::text,((streams.rejected - streams.received) - streams.reported_lost)), ('backlog'::text,NULL::text,int8multirange(int8range((streams.sent_seq + 1), (streams.last_seq + 1))))) kinds(state, reason, runs),
    LATERAL unnest(kinds.runs) run(run);
CREATE VIEW public.summaries AS
 SELECT records.site,
    records.asset,
    records.start,
    public.as_number((records.record -> 'seconds'::text)) AS seconds,
    public.as_number((records.record #> '{signals,wind_speed,mean}'::text[])) AS wind_speed,
    public.as_number((records.record #> '{signals,wind_direction,mean}'::text[])) AS wind_direction,
    public.as_number((records.record #> '{signals,power,mean}'::text[])) AS power,
    public.as_number((records.record #> '{signals,rotor_speed,mean}'::text[])) AS rotor_speed,
    public.as_number((records.record #> '{signals,pitch,mean}'::text[])) AS pitch,
    public.as_number((records.record #> '{signals,temperature,mean}'::text[])) AS temperature,
    public.as_number((records.record -> 'ti'::text)) AS ti,
    public.as_number((records.record -> 'air_density'::text)) AS air_density,
    public.as_number((records.record -> 'expected_power'::text)) AS expected_power,
    public.as_number((records.record -> 'eta_power'::text)) AS eta_power,
    (records.record @> '{"valid": true}'::jsonb) AS valid,
    (records.record ->> 'category'::text) AS category,
    public.as_number((records.record -> 'energy_kwh'::text)) AS energy_kwh,
    public.as_number((records.record -> 'lost_kwh'::text)) AS lost_kwh,
        CASE
            WHEN (jsonb_typeof((records.record -> 'flags'::text)) = 'array'::text) THEN ARRAY( SELECT jsonb_array_elements_text((records.record -> 'flags'::text)) AS jsonb_array_elements_text)
            ELSE NULL::text[]
        END AS flags,
    records.agent,
    records.stream,
    records.seq,
    records.received_at,
    records.record
   FROM public.records
  WHERE (records.kind = 'summary'::text);
CREATE VIEW public.losses AS
 SELECT windows.site,
    windows.asset,
    windows.day,
    windows.category,
    count(*) AS windows,
    (sum((windows.seconds)::numeric) / (3600)::numeric) AS hours,
    sum((windows.energy_kwh)::numeric) AS energy_kwh,
    sum((windows.lost_kwh)::numeric) AS lost_kwh,
    (count(*) - count(windows.lost_kwh)) AS windows_unknown
   FROM ( SELECT DISTINCT ON (summaries.site, summaries.asset, (((summaries.start AT TIME ZONE 'UTC'::text))::date), summaries.start) summaries.site,
            summaries.asset,
            ((summaries.start AT TIME ZONE 'UTC'::text))::date AS day,
            summaries.category,
            summaries.seconds,
            summaries.energy_kwh,
            summaries.lost_kwh
           FROM public.summaries
          WHERE (summaries.category IS NOT NULL)
          ORDER BY summaries.site, summaries.asset, (((summaries.start AT TIME ZONE 'UTC'::text))::date), summaries.start, (summaries.energy_kwh IS NULL), summaries.received_at DESC, summaries.seq DESC) windows
  GROUP BY windows.site, windows.asset, windows.day, windows.category;
CREATE TABLE public.records_2025_01 (
    stream text NOT NULL,
    seq bigint NOT NULL,
    start timestamp with time zone NOT NULL,
    site text NOT NULL,
    agent text NOT NULL,
    asset text NOT NULL,
    kind text NOT NULL,
    received_at timestamp with time zone DEFAULT now() NOT NULL,
    record jsonb NOT NULL
);
ALTER TABLE ONLY public.records_2025_01 ALTER COLUMN record SET COMPRESSION lz4;
CREATE TABLE public.records_other (
    stream text NOT NULL,
    seq bigint NOT NULL,
    start timestamp with time zone NOT NULL,
    site text NOT NULL,
    agent text NOT NULL,
    asset text NOT NULL,
    kind text NOT NULL,
    received_at timestamp with time zone DEFAULT now() NOT NULL,
    record jsonb NOT NULL
);
ALTER TABLE ONLY public.records_other ALTER COLUMN record SET COMPRESSION lz4;
CREATE TABLE public.schema_versions (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.set_aside (
    digest bytea NOT NULL,
    reason text NOT NULL,
    detail text NOT NULL,
    topic text NOT NULL,
    first_seen timestamp with time zone DEFAULT now() NOT NULL,
    last_seen timestamp with time zone DEFAULT now() NOT NULL,
    count bigint NOT NULL,
    payload bytea NOT NULL
);
CREATE TABLE public.set_aside_counts (
    reason text NOT NULL,
    count bigint NOT NULL
);
CREATE VIEW public.signals AS
 SELECT records.site,
    records.asset,
    records.start,
    s.key AS signal,
    public.as_number((s.value -> 'mean'::text)) AS mean,
    public.as_number((s.value -> 'std'::text)) AS std,
    public.as_number((s.value -> 'min'::text)) AS min,
    public.as_number((s.value -> 'max'::text)) AS max,
    public.as_number((s.value -> 'last'::text)) AS last,
    public.as_number((s.value -> 'increase'::text)) AS increase,
    public.as_number((s.value -> 'count'::text)) AS count,
    public.as_number((s.value -> 'coverage'::text)) AS coverage,
    records.stream,
    records.seq
   FROM public.records,
    LATERAL jsonb_each(
        CASE
            WHEN (jsonb_typeof((records.record -> 'signals'::text)) = 'object'::text) THEN (records.record -> 'signals'::text)
            ELSE NULL::jsonb
        END) s(key, value)
  WHERE (records.kind = 'summary'::text);
ALTER TABLE ONLY public.records ATTACH PARTITION public.records_2025_01 FOR VALUES FROM ('2025-01-01 00:00:00+00') TO ('2025-02-01 00:00:00+00');
ALTER TABLE ONLY public.records ATTACH PARTITION public.records_other DEFAULT;
INSERT INTO public.agents VALUES ('north', 'box', 'windedge/north/box/status', true, 's', true, '2026-12-20 00:39:58.019297+00', '{"seq": 15, "state": "online", "store": {"unsent": 2}, "stream": "s"}');
INSERT INTO public.conflicts VALUES ('s', 1, '\x04199cf666b75b26c145406bd7443608e947f636595fbfcfc7eb678538516289', '2026-12-20 00:39:58.019297+00', 1, '{"x": 1, "seq": 1, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:00:00Z", "stream": "s"}');
INSERT INTO public.records_2025_01 VALUES ('s', 1, '2025-01-05 10:00:00+00', 'north', 'box', 'T01', 'summary', '2026-12-20 00:39:58.019297+00', '{"ti": 0.1, "seq": 1, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "flags": ["waked"], "start": "2025-01-05T10:00:00Z", "valid": true, "stream": "s", "seconds": 600, "signals": {"oil": {"mean": 61.5}, "power": {"std": 10, "mean": 750, "count": 600, "coverage": 1}}, "category": "normal", "lost_kwh": 0, "energy_kwh": 125}');
INSERT INTO public.records_2025_01 VALUES ('s', 2, '2025-01-05 10:10:00+00', 'north', 'box', 'T01', 'summary', '2026-12-20 00:39:58.019297+00', '{"seq": 2, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:10:00Z", "stream": "s", "seconds": 600, "category": "alarm", "lost_kwh": 100.5, "energy_kwh": 10}');
INSERT INTO public.records_2025_01 VALUES ('s', 3, '2025-01-05 10:20:00+00', 'north', 'box', 'T01', 'summary', '2026-12-20 00:39:58.019297+00', '{"seq": 3, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:20:00Z", "stream": "s", "seconds": 600, "category": "alarm", "lost_kwh": 120, "energy_kwh": 0}');
INSERT INTO public.records_2025_01 VALUES ('t', 1, '2025-01-05 10:20:00+00', 'north', 'box', 'T01', 'summary', '2026-12-20 00:39:58.019297+00', '{"seq": 1, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:20:00Z", "stream": "t", "seconds": 600, "category": "alarm", "lost_kwh": 120, "energy_kwh": 0}');
INSERT INTO public.records_2025_01 VALUES ('s', 4, '2025-01-05 10:30:00+00', 'north', 'box', 'T01', 'summary', '2026-12-20 00:39:58.019297+00', '{"seq": 4, "kind": "summary", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:30:00Z", "stream": "s", "seconds": 600, "category": "alarm", "energy_kwh": 0}');
INSERT INTO public.records_2025_01 VALUES ('s', 5, '2025-01-05 10:12:00+00', 'north', 'box', 'T01', 'event', '2026-12-20 00:39:58.019297+00', '{"seq": 5, "code": 3110, "kind": "event", "name": "alarm", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:12:00Z", "state": "begin", "stream": "s"}');
INSERT INTO public.records_2025_01 VALUES ('t', 2, '2025-01-05 10:12:00+00', 'north', 'box', 'T01', 'event', '2026-12-20 00:39:58.019297+00', '{"seq": 2, "kind": "event", "name": "alarm", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T10:12:00Z", "state": "end", "stream": "t", "seconds": 1500, "lost_kwh": 220.5}');
INSERT INTO public.records_2025_01 VALUES ('s', 6, '2025-01-05 11:00:00+00', 'north', 'box', 'T01', 'event', '2026-12-20 00:39:58.019297+00', '{"seq": 6, "kind": "event", "name": "curtailed", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T11:00:00Z", "state": "begin", "stream": "s"}');
INSERT INTO public.records_2025_01 VALUES ('s', 7, '2025-01-05 11:10:00+00', 'north', 'box', 'T01', 'event', '2026-12-20 00:39:58.019297+00', '{"seq": 7, "kind": "event", "name": "stopped", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T11:10:00Z", "state": "end", "stream": "s", "seconds": 60, "truncated": true}');
INSERT INTO public.records_2025_01 VALUES ('s', 10, '2025-01-05 11:20:00+00', 'north', 'box', 'T01', 'event', '2026-12-20 00:39:58.019297+00', '{"seq": 10, "kind": "event", "lost": {"to": 8, "from": 8, "stream": "s"}, "name": "data_loss", "site": "north", "agent": "box", "asset": "T01", "start": "2025-01-05T11:20:00Z", "state": "begin", "stream": "s"}');
INSERT INTO public.records_2025_01 VALUES ('s', 11, '2025-01-05 10:00:00+00', 'north', 'box', 'farm', 'farm', '2026-12-20 00:39:58.019297+00', '{"seq": 11, "kind": "farm", "site": "north", "agent": "box", "asset": "farm", "start": "2025-01-05T10:00:00Z", "stream": "s", "turbines": {"T01": {"eta": -20, "state": "underperforming"}}}');
INSERT INTO public.records_2025_01 VALUES ('s', 12, '2025-01-05 10:10:00+00', 'north', 'box', 'farm', 'farm', '2026-12-20 00:39:58.019297+00', '{"seq": 12, "kind": "farm", "site": "north", "agent": "box", "asset": "farm", "start": "2025-01-05T10:10:00Z", "stream": "s", "turbines": {"T01": {"n": 900, "u": 1, "eta": 0.5, "state": "ok"}, "T02": {"n": 3, "eta": -30, "state": "learning"}}}');
INSERT INTO public.records_2025_01 VALUES ('u', 1, '2025-01-05 10:00:00+00', 'south', 'box', 'farm', 'farm', '2026-12-20 00:39:58.019297+00', '{"seq": 1, "kind": "farm", "site": "south", "agent": "box", "asset": "farm", "start": "2025-01-05T10:00:00Z", "stream": "u", "turbines": {"T01": {"n": 800, "u": 1.2, "eta": -6.5, "state": "underperforming"}}}');
INSERT INTO public.records_other VALUES ('s', 13, '2999-01-01 00:00:00+00', 'north', 'box', 'farm', 'farm', '2026-12-20 00:39:58.019297+00', '{"seq": 13, "kind": "farm", "site": "north", "agent": "box", "asset": "farm", "start": "2999-01-01T00:00:00Z", "stream": "s", "turbines": {"T01": {"eta": 99, "state": "ok"}}}');
INSERT INTO public.schema_versions VALUES (1, '2026-12-20 00:39:57.718708+00');
INSERT INTO public.set_aside VALUES ('\xdbd26feb2255a8cba88cc82692b2f6f07b1daa29554c31692cc215ec3966d6b9', 'bad_topic', 'not of the form windedge/<site>/<asset>/<kind>', 'windedge/x', '2026-12-20 00:39:58.019297+00', '2026-12-20 00:39:58.019297+00', 1, '\x78');
INSERT INTO public.set_aside_counts VALUES ('bad_topic', 1);
INSERT INTO public.streams VALUES ('s', 'north', 'box', 15, 13, '{[1,8),[10,14)}', '{[8,9)}', '{}', '{}', DEFAULT, 1, '2026-12-20 00:39:58.019297+00', NULL, 0, NULL, 0, '{}', NULL, '{}', 0);
INSERT INTO public.streams VALUES ('t', 'north', 'box', 2, 2, '{[1,3)}', '{}', '{}', '{}', DEFAULT, 0, '2026-12-20 00:39:58.019297+00', NULL, 0, NULL, 0, '{}', NULL, '{}', 0);
INSERT INTO public.streams VALUES ('u', 'south', 'box', 1, 1, '{[1,2)}', '{}', '{}', '{}', DEFAULT, 0, '2026-12-20 00:39:58.019297+00', NULL, 0, NULL, 0, '{}', NULL, '{}', 0);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT agents_pkey PRIMARY KEY (site, agent);
ALTER TABLE ONLY public.conflicts
    ADD CONSTRAINT conflicts_pkey PRIMARY KEY (stream, seq, digest);
ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (stream, seq, start);
ALTER TABLE ONLY public.records_2025_01
    ADD CONSTRAINT records_2025_01_pkey PRIMARY KEY (stream, seq, start);
ALTER TABLE ONLY public.records_other
    ADD CONSTRAINT records_other_pkey PRIMARY KEY (stream, seq, start);
ALTER TABLE ONLY public.schema_versions
    ADD CONSTRAINT schema_versions_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.set_aside_counts
    ADD CONSTRAINT set_aside_counts_pkey PRIMARY KEY (reason);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (stream);
CREATE INDEX records_farms ON ONLY public.records USING btree (site, agent, start) WHERE (kind = 'farm'::text);
CREATE INDEX records_2025_01_site_agent_start_idx ON public.records_2025_01 USING btree (site, agent, start) WHERE (kind = 'farm'::text);
CREATE INDEX records_by_asset ON ONLY public.records USING btree (site, asset, start);
CREATE INDEX records_2025_01_site_asset_start_idx ON public.records_2025_01 USING btree (site, asset, start);
CREATE INDEX records_events ON ONLY public.records USING btree (start) WHERE (kind = 'event'::text);
CREATE INDEX records_2025_01_start_idx ON public.records_2025_01 USING btree (start) WHERE (kind = 'event'::text);
CREATE INDEX records_other_by_start ON public.records_other USING btree (start);
CREATE INDEX records_other_site_agent_start_idx ON public.records_other USING btree (site, agent, start) WHERE (kind = 'farm'::text);
CREATE INDEX records_other_site_asset_start_idx ON public.records_other USING btree (site, asset, start);
CREATE INDEX records_other_start_idx ON public.records_other USING btree (start) WHERE (kind = 'event'::text);
CREATE INDEX set_aside_by_age ON public.set_aside USING btree (last_seen);
CREATE INDEX streams_asked ON public.streams USING btree (ask_at) WHERE (ask_at IS NOT NULL);
CREATE INDEX streams_with_gaps ON public.streams USING btree (ask_at) WHERE (NOT isempty(missing));
ALTER INDEX public.records_pkey ATTACH PARTITION public.records_2025_01_pkey;
ALTER INDEX public.records_farms ATTACH PARTITION public.records_2025_01_site_agent_start_idx;
ALTER INDEX public.records_by_asset ATTACH PARTITION public.records_2025_01_site_asset_start_idx;
ALTER INDEX public.records_events ATTACH PARTITION public.records_2025_01_start_idx;
ALTER INDEX public.records_pkey ATTACH PARTITION public.records_other_pkey;
ALTER INDEX public.records_farms ATTACH PARTITION public.records_other_site_agent_start_idx;
ALTER INDEX public.records_by_asset ATTACH PARTITION public.records_other_site_asset_start_idx;
ALTER INDEX public.records_events ATTACH PARTITION public.records_other_start_idx;
