"""How people write dates, zones and units, in many languages. Text in, meaning out."""
