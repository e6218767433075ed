"""The rows below a header, made into the source's fields."""
