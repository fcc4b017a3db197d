"""SQL tables, migrations and files on disk: the only code that touches either."""
