"""Where the command starts."""

from turnsketch_services.cli.interrupts import exit_on_signals


def main() -> None:
    exit_on_signals()  # The imports below take long enough to be interrupted.
    from turnsketch_services.cli.tuning import tune_process

    tune_process()
    from turnsketch_services.cli.app import run_app  # Tuning must come before numpy is imported.

    run_app()
