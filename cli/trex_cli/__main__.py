from trex_cli.main import main

main(prog_name="trex")
