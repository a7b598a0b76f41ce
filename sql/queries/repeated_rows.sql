SELECT repeated_row FROM compared_rows WHERE repeated_row IS NOT NULL
