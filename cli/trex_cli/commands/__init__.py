"""One module a subcommand. Each defines `command` and imports heavy code only when it runs."""
