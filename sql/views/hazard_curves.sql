-- One row for each counterparty's hazard rate up to a tenor, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    counterparty,  -- As netting_sets names it, in capitals.
    tenor,  -- The rate holds from the tenor before up to this one.
    hazard_rate,  -- The default intensity, as a decimal a year.
    load_id  -- The load that brought this version; see loads.
FROM inputs.hazard_curves
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, counterparty, tenor)
