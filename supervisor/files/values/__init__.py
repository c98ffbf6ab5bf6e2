"""Numbers, dates, names and encodings, as people and spreadsheets write them."""
