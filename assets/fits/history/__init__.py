"""The stored fits: their ids, their files, and which one is published."""
