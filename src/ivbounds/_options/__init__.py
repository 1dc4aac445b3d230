"""What a user can ask for. Each option is declared once, by `option`, as a field of a record."""
