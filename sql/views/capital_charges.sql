-- One row for each charge of Basel 2.5 that is computed elsewhere, as last loaded and before any check.
SELECT
    date,  -- The day of the figure.
    book,  -- A book, any prefix of its path, or total.
    charge,  -- specific_risk, incremental_risk or comprehensive_risk.
    amount,  -- In the base currency; positive for a requirement.
    load_id  -- The load that brought this version; see loads.
FROM inputs.capital_charges
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, book, charge)
