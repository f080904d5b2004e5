"""The command line."""


def main() -> None:
    from wlmc._cli.commands import app
    from wlmc._cli.terminal import run_program

    run_program(app)
