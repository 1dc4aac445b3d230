"""How the text of a formula or a subset becomes terms and expressions. Nothing is run as code."""
