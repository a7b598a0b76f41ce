CREATE TABLE inputs.corporate_actions (
    load_id BIGINT NOT NULL,
    line BIGINT NOT NULL,
    date DATE NOT NULL,
    symbol VARCHAR NOT NULL,
    split DOUBLE,
    dividend DOUBLE,
    withdrawn_by BIGINT,
    row_id BIGINT
);

ALTER TABLE history.daily_pnl ADD COLUMN is_provisional BOOLEAN;
ALTER TABLE history.daily_pnl ADD COLUMN on_raw_quotes DOUBLE;
