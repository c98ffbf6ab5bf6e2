"""The headings and words of SAP, Odoo and ERPNext, and of sheets in English, French and German.

It is all data. Patterns are for text in `simplified` form: small letters and digits, without accents.
"""
