"""The rules that rows and files must meet."""
