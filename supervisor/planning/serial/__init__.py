"""Fast paths and proofs for lines with one machine a stage, one order of parts, and no dates or slots."""
