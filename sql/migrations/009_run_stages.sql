-- A stage has up to two rows for a run: the work on its own date, and its share of the work that
-- served all the dates of a flow run. Earlier runs recorded no stages.
CREATE TABLE history.run_stages (
    run_id BIGINT NOT NULL,
    stage VARCHAR NOT NULL,
    stage_number INTEGER NOT NULL,
    is_shared BOOLEAN NOT NULL,
    status VARCHAR NOT NULL,
    seconds DOUBLE NOT NULL,
    detail VARCHAR,
    flow_run_id VARCHAR,
    recorded TIMESTAMP NOT NULL
);
