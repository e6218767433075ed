"""What a record is: fields, rules, expectations, table layouts and study.toml."""
